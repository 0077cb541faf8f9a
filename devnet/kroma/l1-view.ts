import type { Hex } from 'viem';
import type { AnvilClient } from '../anvil';

export type L1Ref = { hash: Hex; number: number; parentHash: Hex; timestamp: number };

/** L1 as a rollup node sees it. Headers are remembered until a reorg shows. */
export function createL1View(client: AnvilClient) {
  let headers = new Map<number, Promise<L1Ref>>();
  let lastHead: L1Ref | undefined;
  let currentRead: Promise<unknown> = Promise.resolve();
  let nextRead: Promise<L1Ref> | undefined;

  async function fetchRef(number?: number): Promise<L1Ref> {
    const block = await client.getBlock(number === undefined ? {} : { blockNumber: BigInt(number) });
    const { hash, parentHash } = block;
    return { hash, parentHash, number: Number(block.number), timestamp: Number(block.timestamp) };
  }

  async function descendsFrom(ancestor: L1Ref, head: L1Ref): Promise<boolean> {
    if (head.hash === ancestor.hash || head.parentHash === ancestor.hash) return true;
    return head.number > ancestor.number && (await fetchRef(ancestor.number)).hash === ancestor.hash;
  }

  async function readHead(): Promise<L1Ref> {
    const latest = await fetchRef();
    if (lastHead && !(await descendsFrom(lastHead, latest))) headers = new Map();
    lastHead = latest;
    return latest;
  }

  /** Those who ask during one read share the next, so that a burst is cheap and no answer is older than its question. */
  function head(): Promise<L1Ref> {
    nextRead ??= currentRead.then(() => {
      nextRead = undefined;
      return readHead();
    });
    currentRead = nextRead.catch(() => undefined);
    return nextRead;
  }

  function at(number: number): Promise<L1Ref> {
    const ref = headers.get(number) ?? fetchRef(number);
    headers.set(number, ref);
    ref.catch(() => headers.delete(number));
    return ref;
  }

  /** The newest L1 block up to `tip` that is no later than an L2 block's time, or else L1's first block. */
  async function originAt(timestamp: number, tip: L1Ref): Promise<L1Ref> {
    if (tip.timestamp <= timestamp) return tip;
    // Built up bit by bit, so that searches from different tips probe the same blocks.
    let found = 0;
    for (let step = 2 ** Math.floor(Math.log2(tip.number + 1)); step >= 1; step /= 2) {
      if (found + step < tip.number && (await at(found + step)).timestamp <= timestamp) found += step;
    }
    return at(found);
  }

  return { head, at, originAt };
}
