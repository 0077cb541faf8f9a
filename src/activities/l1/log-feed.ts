import { Bloom } from 'ox';
import {
  type AbiEvent,
  type Address,
  type DecodeEventLogReturnType,
  decodeEventLog,
  type Hex,
  toEventSelector,
} from 'viem';
import { z } from 'zod';
import { getHeader, type Head } from './head';
import type { L1 } from './l1';
import { createLogScanner, type RawLog, rawLog } from './log-scanner';

export type FeedLog<Events extends readonly AbiEvent[]> = DecodeEventLogReturnType<Events> &
  Omit<RawLog, 'topics' | 'data'>;

export interface LogFeedOptions<Events extends readonly AbiEvent[]> {
  addresses: Address[];
  events: Events;
  /** Each log is reported once, in no promised order. */
  onAdded(log: FeedLog<Events>): void;
  /** A reorg took the log away. */
  onRemoved(log: FeedLog<Events>): void;
  /** Logs that must not be late, each as its address and some of its topics. */
  urgent?(): Hex[][];
}

export interface LogFeed {
  /** Reads up to `head`. `rewound` says that `head` may not descend from the previous one. */
  advance(head: Head): Promise<{ rewound: boolean }>;
  /** Reads back to an old block. After a failure, a second call goes on where the first stopped. */
  catchUp(fromBlock: number): Promise<void>;
}

/** An endpoint may say "no logs" of blocks it has not indexed yet, so recent blocks are read again each time. */
const OVERLAP_BLOCKS = 32;
const REORG_DEPTH_BLOCKS = 128;
const RECEIPT_ATTEMPTS = 3;

const blockReceipts = z.array(z.object({ logs: z.array(rawLog) }));

function numbersBefore(head: Head, wanted: number): number[] {
  const length = Math.min(Math.max(0, wanted), OVERLAP_BLOCKS);
  return Array.from({ length }, (_, i) => head.number - length + i);
}

/** Logs say where to look. What is true is then read from the contracts. */
export function createLogFeed<const Events extends readonly AbiEvent[]>(
  l1: L1,
  { addresses, events, onAdded, onRemoved, urgent }: LogFeedOptions<Events>,
): LogFeed {
  const scan = createLogScanner(l1);
  const eventBySelector = new Map(events.map((event) => [toEventSelector(event), event]));
  const filter = { address: addresses, topics: [[...eventBySelector.keys()]] };
  const recent = new Map<string, FeedLog<Events>>();
  let suspects: { block: Head; attempts: number }[] = [];
  let previous: Head | undefined;
  let earliestRead: number | undefined;
  /** The blocks just before the first head, until their bloom filters have been read. */
  let unchecked: number[] | undefined;

  function take(logs: RawLog[]): void {
    for (const { topics, data, ...place } of logs) {
      const key = `${place.blockHash}:${place.logIndex}`;
      const [selector, ...indexed] = topics;
      const event = selector && eventBySelector.get(selector);
      if (!event || recent.has(key) || !addresses.includes(place.address)) continue;
      const decoded = decodeEventLog({ abi: [event], topics: [selector, ...indexed], data });
      const log = { ...decoded, ...place } as unknown as FeedLog<Events>;
      recent.set(key, log);
      onAdded(log);
    }
  }

  const headersOf = (numbers: number[]) => Promise.all(numbers.map((number) => getHeader(l1, number)));

  async function blocksSincePrevious(head: Head): Promise<Head[]> {
    return [...(await headersOf(numbersBefore(head, head.number - (previous ?? head).number - 1))), head];
  }

  async function dropOrphans(head: Head): Promise<void> {
    const heights = new Set([...recent.values()].map((log) => log.blockNumber).filter((n) => n <= head.number));
    const headers = await headersOf([...heights]);
    const canonical = new Set(headers.map((header) => header.hash));
    for (const [key, log] of recent) {
      if (canonical.has(log.blockHash)) continue;
      recent.delete(key);
      onRemoved(log);
    }
  }

  // A header's bloom filter cannot lag. Where it promises an urgent log that did not come, the receipts are read.
  async function readWithheldLogs(blocks: Head[]): Promise<void> {
    const wanted = urgent?.() ?? [];
    const promising = blocks.filter(({ logsBloom }) =>
      wanted.some((parts) => parts.every((part) => Bloom.contains(logsBloom, part))),
    );
    const candidates = [...suspects, ...promising.map((block) => ({ block, attempts: 0 }))];
    suspects = [];
    for (const { block, attempts } of candidates) {
      if ([...recent.values()].some((log) => log.blockHash === block.hash)) continue;
      const receipts = await l1.request('eth_getBlockReceipts', [block.hash], blockReceipts).catch(() => undefined);
      if (receipts?.length) take(receipts.flatMap((receipt) => receipt.logs));
      else if (attempts + 1 < RECEIPT_ATTEMPTS) suspects.push({ block, attempts: attempts + 1 });
    }
  }

  return {
    async advance(head) {
      if (previous?.hash === head.hash) return { rewound: false };
      const blocks = await blocksSincePrevious(head);
      const rewound = previous !== undefined && blocks[0]?.parentHash !== previous.hash;
      const common = Math.min(head.number, (previous ?? head).number);
      const from = Math.max(0, common - (rewound ? REORG_DEPTH_BLOCKS : OVERLAP_BLOCKS) + 1);
      if (rewound) await dropOrphans(head);
      try {
        await scan(filter, { from: Math.max(from, rewound ? (earliestRead ?? 0) : 0), to: head.number }, take);
      } finally {
        await readWithheldLogs(blocks);
      }
      for (const [key, log] of recent) if (log.blockNumber < head.number - 2 * REORG_DEPTH_BLOCKS) recent.delete(key);
      earliestRead ??= from;
      unchecked ??= numbersBefore(head, head.number);
      previous = head;
      return { rewound };
    },
    async catchUp(fromBlock) {
      if (earliestRead === undefined) throw new Error('the newest logs have not been read yet');
      if (unchecked && urgent?.().length) await readWithheldLogs(await headersOf(unchecked));
      unchecked = [];
      await scan(filter, { from: fromBlock, to: earliestRead - 1 }, (logs, firstBlock) => {
        take(logs);
        earliestRead = firstBlock;
      });
    },
  };
}
