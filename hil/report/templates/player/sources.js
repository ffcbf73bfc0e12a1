// Where snapshots come from. A source has `span`, `events`, and `around(t)`: the snapshots near a time.

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

// The index of the last item at or before t, or -1.
function lastUpTo(items, t, timeOf = (item) => item.t) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(items[middle]) <= t + 1e-7) low = middle + 1; else high = middle;
  }
  return low - 1;
}

class Recorded {
  static CACHED_CHUNKS = 24;

  static async open(data) {
    return Object.assign(new Recorded(), { span: data.span, chunks: data.chunks, events: await unpack(data.events), cache: new Map() });
  }

  async around(t) {
    const middle = Math.max(lastUpTo(this.chunks, t, (chunk) => chunk[0]), 0);
    const near = this.chunks.slice(Math.max(middle - 1, 0), middle + 2);
    for (const [start, packed] of near) {
      const snapshots = this.cache.get(start) ?? unpack(packed);
      this.cache.delete(start);
      this.cache.set(start, snapshots);
    }
    while (this.cache.size > Recorded.CACHED_CHUNKS) this.cache.delete(this.cache.keys().next().value);
    return (await Promise.all(near.map(([start]) => this.cache.get(start)))).flat();
  }
}

class Live {
  static POLL_MS = 100;
  static RETRY_MS = 1000;
  static STALE_MS = 1500;
  static KEPT_S = 300;
  live = true;
  span = [0, 0];
  events = [];
  snapshots = [];
  problem = "";

  constructor(run) {
    this.run = run;
  }

  async around(t) {
    return this.snapshots.slice(Math.max(lastUpTo(this.snapshots, t - 8), 0), lastUpTo(this.snapshots, t + 5) + 2);
  }

  async follow(changed) {
    for (let after = 0, heard = performance.now(); ; ) {
      try {
        const answer = await fetch(`live?after=${after}`, { signal: AbortSignal.timeout(2 * Live.STALE_MS) });
        const news = await answer.json();
        if (news.run !== this.run) return location.reload();
        if (news.next > after) heard = performance.now();
        after = news.next;
        this.take(news);
        this.problem = performance.now() - heard > Live.STALE_MS ? "The monitor has stalled. This view is out of date." : "";
      } catch {
        this.problem = "No connection to bsis monitor. This view is out of date.";
      }
      changed();
      await new Promise((resume) => setTimeout(resume, this.problem ? Live.RETRY_MS : Live.POLL_MS));
    }
  }

  take(news) {
    if (news.events.length) this.events = this.events.concat(news.events);
    this.snapshots.push(...news.snapshots);
    if (!this.snapshots.length) return;
    const end = Math.max(this.snapshots.at(-1).t, this.events.at(-1)?.t ?? 0);
    this.snapshots.splice(0, lastUpTo(this.snapshots, end - Live.KEPT_S) + 1);
    this.span = [this.snapshots[0]?.t ?? end, end];
  }
}
