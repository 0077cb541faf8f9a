import { toHex } from 'viem';
import { z } from 'zod';
import type { Flight, Inclusion, L1Block, Sighting } from '../../rules/transactions';
import { findFirstBlock, getHeader, type Head } from '../l1/head';
import { isThrottled, RpcError } from '../rpc/errors';
import { settleSoon } from '../rpc/race';
import { hash, quantity } from '../rpc/schemas';
import { messageOf, shareFor, withHeartbeat } from '../support';
import { foreignTransaction, type SenderContext, toL1Block, transactionCount } from './context';

export interface Watched extends Pick<Flight, 'hashes' | 'firstSignedAt' | 'checkedAt' | 'mined'> {
  nonce: number;
  summary: string;
}

export interface InclusionReport {
  head: L1Block;
  minedCount: number;
  sightings: Sighting[];
}

type HashAt = (block: number) => Promise<string>;

/** A pending transaction is offered again after this long, even if no block has come. */
const REBROADCAST_AFTER_MS = 12_000;
const STRAY_GRACE_MS = 15_000;
/** More than a sender ever has pending. */
const MAX_STRAYS = 512;
/** Beyond this a full node may no longer hold the state that shows who used a nonce. */
const RECENT_STATE_BLOCKS = 64;

const SPENT_BEFORE: Sighting = { state: 'displaced', byStranger: false };

const receiptSchema = z
  .object({ transactionHash: hash, blockNumber: quantity, blockHash: hash, status: quantity })
  .nullable();
const blockSchema = z.object({ transactions: z.array(z.object({ hash, from: z.string(), nonce: quantity })) });

export function createTrackingActivities(context: SenderContext) {
  const { l1, signer, settings, log, counters, alert } = context;

  /** An index can still hold the receipt from an abandoned fork, so the block is checked too. */
  async function findInclusion({ hashes }: Watched, hashAt: HashAt): Promise<Inclusion | undefined> {
    for (const signed of hashes.toReversed()) {
      const receipt = await l1.request('eth_getTransactionReceipt', [signed], receiptSchema);
      if (receipt?.transactionHash !== signed || (await hashAt(receipt.blockNumber)) !== receipt.blockHash) continue;
      return {
        hash: signed,
        block: receipt.blockNumber,
        blockHash: receipt.blockHash,
        succeeded: receipt.status === 1,
      };
    }
    return undefined;
  }

  /** Whether a block was already mined when we signed. Its number alone does not say, after a reorg. */
  async function precedesSigning(block: number, { firstSignedAt }: Watched, head: Head, hashAt: HashAt) {
    if (block > firstSignedAt.number || firstSignedAt.number > head.number) return false;
    return (await hashAt(firstSignedAt.number)) === firstSignedAt.hash;
  }

  // A missing receipt may be a lagging index, and sending again could pay twice: the stranger has to be seen.
  async function findSpender(watched: Watched, head: Head, hashAt: HashAt): Promise<Sighting> {
    const { nonce, hashes, firstSignedAt } = watched;
    const isSpentAt = async (block: number) => (await transactionCount(context, block)) > nonce;
    try {
      let unspentAt = Math.min(firstSignedAt.number, head.number);
      if (await isSpentAt(unspentAt)) {
        if (await precedesSigning(unspentAt, watched, head, hashAt)) return SPENT_BEFORE;
        unspentAt = Math.max(0, unspentAt - RECENT_STATE_BLOCKS);
        if (await isSpentAt(unspentAt)) return SPENT_BEFORE;
      }
      const spentIn = await findFirstBlock(unspentAt, head.number, isSpentAt);
      const { transactions } = await l1.request('eth_getBlockByNumber', [toHex(spentIn), true], blockSchema);
      const spender = transactions.find(
        (tx) => tx.nonce === nonce && tx.from.toLowerCase() === signer.address.toLowerCase(),
      );
      return !spender || hashes.includes(spender.hash)
        ? { state: 'unknown' }
        : { state: 'displaced', byStranger: true };
    } catch (error) {
      const isPruned = error instanceof RpcError && !isThrottled(error);
      if (isPruned && head.number - firstSignedAt.number > RECENT_STATE_BLOCKS) return SPENT_BEFORE;
      throw error;
    }
  }

  async function look(watched: Watched, head: Head, minedCount: number, hashAt: HashAt): Promise<Sighting> {
    const { nonce, mined, summary: what } = watched;
    if (nonce >= minedCount) {
      if (mined) log.warn({ what, nonce }, 'a reorg undid our transaction');
      return { state: 'pending' };
    }
    const isDeep = ({ block }: Inclusion) => head.number - block + 1 >= settings.confirmations;
    if (mined && (!isDeep(mined) || (await hashAt(mined.block)) === mined.blockHash)) {
      return { state: 'mined', inclusion: mined, final: isDeep(mined) };
    }

    const inclusion = await findInclusion(watched, hashAt);
    if (!inclusion) return findSpender(watched, head, hashAt);
    // On a stale nonce, a repeated call at the same price has the very bytes, and so the receipt, of the earlier one.
    if (await precedesSigning(inclusion.block, watched, head, hashAt)) return SPENT_BEFORE;
    if (!mined) {
      counters[inclusion.succeeded ? 'confirmed' : 'reverted']++;
      const fields = { what, nonce, hash: inclusion.hash, block: inclusion.block };
      log.info(fields, inclusion.succeeded ? 'transaction mined' : 'transaction mined, but reverted');
    }
    return { state: 'mined', inclusion, final: isDeep(inclusion) };
  }

  /** Pools differ, so all are asked. One that will not say cannot hold the sender up: a stray is then outbid later. */
  async function highestPendingCount(): Promise<number> {
    const counts = await settleSoon(
      l1.endpoints.map((endpoint) =>
        endpoint.request('eth_getTransactionCount', [signer.address, 'pending'], quantity),
      ),
    );
    return Math.max(0, ...counts.map((count) => (count?.status === 'fulfilled' ? count.value : 0)));
  }

  return {
    /** Waits for a head at which some transaction has not been looked for, and looks for all of them there. */
    awaitInclusion: (transactions: Watched[]): Promise<InclusionReport> =>
      withHeartbeat(async (cancelled) => {
        const patience = transactions.some(({ mined }) => !mined) ? REBROADCAST_AFTER_MS : Number.POSITIVE_INFINITY;
        const isNew = (head: Head) => transactions.some(({ checkedAt }) => checkedAt !== head.hash);
        const head = await l1.waitForHead(isNew, patience, cancelled);
        cancelled.throwIfAborted();
        const minedCount = await transactionCount(context, head);
        const hashAt = shareFor(1000, async (block: number) =>
          block === head.number ? head.hash : (await getHeader(l1, block)).hash,
        );
        const sightings = transactions.map((watched) =>
          look(watched, head, minedCount, hashAt).catch((error: unknown): Sighting => {
            log.debug({ nonce: watched.nonce, error: messageOf(error) }, 'could not look for a transaction');
            return { state: 'unknown' };
          }),
        );
        return { head: toL1Block(head), minedCount, sightings: await Promise.all(sightings) };
      }),

    /** Only the workflow knows whether the stranger was a replacement that it signed in the meantime. */
    async warnOfStrangers(nonces: number[]): Promise<void> {
      for (const nonce of nonces) alert(foreignTransaction(context, nonce));
    },

    /** Nonces of pending transactions that no record explains and that a block's grace has not seen mined. */
    findStrayNonces: (): Promise<{ minedCount: number; strays: number[] }> =>
      withHeartbeat(async (cancelled) => {
        const pendingCount = await highestPendingCount();
        const start = await l1.refresh();
        let minedCount = await transactionCount(context, start);
        if (pendingCount <= minedCount) return { minedCount, strays: [] };
        const head = await l1.waitForHead(({ number }) => number > start.number, STRAY_GRACE_MS, cancelled);
        minedCount = await transactionCount(context, head);
        const length = Math.min(Math.max(0, pendingCount - minedCount), MAX_STRAYS);
        const strays = Array.from({ length }, (_, i) => minedCount + i);
        if (length > 0) log.warn({ nonces: strays }, 'replacing pending transactions that there is no record of');
        return { minedCount, strays };
      }),
  };
}
