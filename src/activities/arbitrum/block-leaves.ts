import type { Hex } from 'viem';
import type { Assertion, GlobalState } from '../../rules/arbitrum/protocol';
import { finishedHash } from './encoding';
import type { NitroNode } from './nitro-node';

/** The messages that the correct child of an assertion covers. */
export interface Span {
  parent: Assertion;
  firstMessage: number;
  messages: number;
  end: GlobalState;
  inboxAcc: Hex;
}

/** Few enough that other questions to the node do not queue for long behind them. */
const HEADERS_AT_ONCE = 64;

/** Leaves of the block-level history: leaf i is the state after i of the span's messages. */
export async function fetchBlockLeaves(node: NitroNode, span: Span, from: number, count: number): Promise<Hex[]> {
  const { parent, firstMessage, messages, end } = span;
  if (from >= messages) return [finishedHash(end)];
  const start = parent.state.globalState;
  const leaves = from === 0 ? [finishedHash(start)] : [];
  const last = Math.min(messages, from + count - 1);

  let [batch, batchStart] = [start.batch, firstMessage - start.posInBatch];
  let batchEnd = await endOfBatch(node, batch);
  let previousHash = from === 0 && firstMessage > 0 ? start.blockHash : undefined;

  for (let next = Math.max(from, 1); next <= last; next += HEADERS_AT_ONCE) {
    const length = Math.min(HEADERS_AT_ONCE, last - next + 1);
    const headers = await Promise.all(Array.from({ length }, (_, i) => node.headerOf(firstMessage + next + i - 1)));
    for (const [i, { number, hash, parentHash, sendRoot }] of headers.entries()) {
      const consumed = firstMessage + next + i;
      while (consumed >= batchEnd) {
        [batch, batchStart] = [batch + 1, batchEnd];
        batchEnd = batch < end.batch ? await endOfBatch(node, batch) : Number.POSITIVE_INFINITY;
      }
      const isLast = next + i === messages;
      if ((previousHash && parentHash !== previousHash) || (isLast && hash !== end.blockHash)) {
        throw new Error(`the node's chain changed at block ${number} while it was being read`);
      }
      previousHash = hash;
      leaves.push(finishedHash({ blockHash: hash, sendRoot, batch, posInBatch: consumed - batchStart }));
    }
  }
  return leaves;
}

async function endOfBatch(node: NitroNode, batch: number): Promise<number> {
  const messages = await node.messagesBefore(batch + 1);
  if (messages === null) throw new Error(`the node no longer knows batch ${batch}`);
  return messages;
}
