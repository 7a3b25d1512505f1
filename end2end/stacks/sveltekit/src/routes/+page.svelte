<script>
  let { data } = $props();
</script>

<h1>Hello, {data.name}</h1>
