import { toHex } from 'viem';
import { z } from 'zod';
import type { Requester } from '../rpc/client';
import { bigQuantity, hash, hexBytes, quantity } from '../rpc/schemas';

export const headSchema = z.object({
  number: quantity,
  hash,
  parentHash: hash,
  timestamp: quantity,
  baseFeePerGas: bigQuantity.nullish().transform((fee) => fee ?? 0n),
  logsBloom: hexBytes,
  /** Only where the chain is itself a rollup whose contracts count its parent's blocks. */
  l1BlockNumber: quantity.optional(),
});

export type Head = z.infer<typeof headSchema>;

/** A block that the endpoint lacks is an error, so that another endpoint gets asked. */
export function getHeader(l1: Requester, block: number | 'latest' | 'safe' | 'finalized'): Promise<Head> {
  return l1.request('eth_getBlockByNumber', [typeof block === 'number' ? toHex(block) : block, false], headSchema);
}

/** The first block in (`low`, `high`] that passes a test which `low` fails and `high` passes. */
export async function findFirstBlock(low: number, high: number, passes: (block: number) => Promise<boolean>) {
  let [failing, passing] = [low, high];
  while (passing - failing > 1) {
    const middle = Math.floor((failing + passing) / 2);
    if (await passes(middle)) passing = middle;
    else failing = middle;
  }
  return passing;
}

/** The first block at or after a time. It steps back from the head, since nodes may have dropped ancient blocks. */
export async function findBlockAt(l1: Requester, timestamp: number, head: Head): Promise<number> {
  const isLateEnough = async (block: number) => (await getHeader(l1, block)).timestamp >= timestamp;
  let high = head.number;
  for (let step = 256; high > 0; step *= 4) {
    const low = Math.max(0, high - step);
    if (!(await isLateEnough(low))) return findFirstBlock(low, high, isLateEnough);
    high = low;
  }
  return 0;
}
