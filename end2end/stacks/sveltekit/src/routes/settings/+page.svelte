<script>
  import { enhance } from "$app/forms";

  let { data, form } = $props();
  const keepInput = () => ({ update }) => update({ reset: false });
</script>

<h1>Settings for {data.name}</h1>
<form method="post" action="?/save" use:enhance={keepInput}>
  <input aria-label="Name" name="name" value={data.name} />
  <input aria-label="Phone" name="phone" value={data.phone} />
  <button>Save</button>
</form>
<form method="post" action="?/changePassword" use:enhance>
  <input type="hidden" name="password" value="clicked" />
  <button>Change password</button>
</form>
{#if form?.saved}<output>Saved {form.saved.phone}</output>{/if}
