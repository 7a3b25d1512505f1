<script>
  import { onMount } from "svelte";

  let { children } = $props();
  let clicks = $state(0);
  let live = $state(false);
  onMount(() => (live = true));
</script>

<nav>
  <a href="/">Home</a>
  <a href="/billing">Billing</a>
  <a href="/slow">Slow</a>
  <a href="/settings">Settings</a>
  <a href="/security">Security</a>
  <button id="count" disabled={!live} onclick={() => clicks++}>Clicked {clicks}</button>
</nav>
<main>{@render children()}</main>
