<script>
  let { data } = $props();
</script>

<h1>Slow</h1>
{#await data.contact}
  <p>Loading</p>
{:then contact}
  <p>Phone <span class="phone">{contact.phone}</span></p>
{/await}
