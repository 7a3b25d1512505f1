<script>
  let { data } = $props();
</script>

<h1>Security</h1>
<p>{data.codes.join(" ")}</p>
