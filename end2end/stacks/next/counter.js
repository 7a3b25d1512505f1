"use client";
import { useEffect, useState } from "react";

// Shows that the page has hydrated, and by keeping its count that a link loaded no new document.
export function Counter() {
  const [clicks, setClicks] = useState(0);
  const [live, setLive] = useState(false);
  useEffect(() => setLive(true), []);
  return (
    <button id="count" disabled={!live} onClick={() => setClicks(clicks + 1)}>
      Clicked {clicks}
    </button>
  );
}
