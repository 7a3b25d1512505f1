<script>
  let { data } = $props();
</script>

<h1>Billing for {data.owner.name}</h1>
<p>Phone <span class="phone">{data.owner.phone}</span></p>
<p>API key <code>{data.apiKey}</code></p>
{#each data.invoices as { payer, due }}
  <p>Due in {due.getUTCFullYear()} from {payer.phone}</p>
{/each}
