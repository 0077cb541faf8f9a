import { toHex } from 'viem';
import { z } from 'zod';
import type { Flight, Inclusion, L1Block } from '../../rules/transactions';
import { findFirstBlock, getHeader, type Head } from '../l1/head';
import { RpcError } from '../rpc/errors';
import { hash, quantity } from '../rpc/schemas';
import { messageOf, shareFor, withHeartbeat } from '../support';
import { foreignTransaction, type SenderContext, toL1Block, transactionCount } from './context';

export interface Watched extends Pick<Flight, 'hashes' | 'firstSignedAt' | 'checkedAt' | 'mined'> {
  nonce: number;
  summary: string;
}

export type Sighting =
  | { state: 'pending' | 'unknown' }
  /** The nonce went to a transaction that is not ours. */
  | { state: 'displaced' }
  | { state: 'mined'; inclusion: Inclusion; final: boolean };

export interface InclusionReport {
  head: L1Block;
  minedCount: number;
  sightings: Sighting[];
}

/** A pending transaction is offered again after this long, even if no block has come. */
const REBROADCAST_AFTER_MS = 12_000;
const STRAY_GRACE_MS = 15_000;
/** Beyond this a full node may no longer hold the state that shows who used a nonce. */
const RECENT_STATE_BLOCKS = 64;

const receiptSchema = z
  .object({ transactionHash: hash, blockNumber: quantity, blockHash: hash, status: quantity })
  .nullable();
const blockSchema = z.object({ transactions: z.array(z.object({ hash, from: z.string(), nonce: quantity })) });

export function createTrackingActivities(context: SenderContext) {
  const { l1, signer, settings, log, counters, alert } = context;

  async function findInclusion({ hashes }: Watched): Promise<Inclusion | undefined> {
    for (const signed of hashes.toReversed()) {
      const receipt = await l1.request('eth_getTransactionReceipt', [signed], receiptSchema);
      if (receipt?.transactionHash !== signed) continue;
      return {
        hash: signed,
        block: receipt.blockNumber,
        blockHash: receipt.blockHash,
        succeeded: receipt.status === 1,
      };
    }
    return undefined;
  }

  // A missing receipt may be a lagging index, and sending again could pay twice: the stranger has to be seen.
  async function isDisplaced({ nonce, hashes, firstSignedAt }: Watched, head: Head): Promise<boolean> {
    const isSpentAt = async (block: number) => (await transactionCount(context, block)) > nonce;
    try {
      const signedAt = Math.min(firstSignedAt, head.number);
      if (await isSpentAt(signedAt)) return true;
      const spentIn = await findFirstBlock(signedAt, head.number, isSpentAt);
      const { transactions } = await l1.request('eth_getBlockByNumber', [toHex(spentIn), true], blockSchema);
      const spender = transactions.find(
        (tx) => tx.nonce === nonce && tx.from.toLowerCase() === signer.address.toLowerCase(),
      );
      if (!spender || hashes.includes(spender.hash)) return false;
      alert(foreignTransaction(context, nonce));
      return true;
    } catch (error) {
      if (error instanceof RpcError && head.number - firstSignedAt > RECENT_STATE_BLOCKS) return true;
      throw error;
    }
  }

  async function look(watched: Watched, head: Head, minedCount: number, hashAt: (block: number) => Promise<string>) {
    const { nonce, summary: what } = watched;
    if (nonce >= minedCount) {
      if (watched.mined) log.warn({ what, nonce }, 'a reorg undid our transaction');
      return { state: 'pending' } as const;
    }
    const isDeep = ({ block }: Inclusion) => head.number - block + 1 >= settings.confirmations;
    const isCanonical = async ({ block, blockHash }: Inclusion) => (await hashAt(block)) === blockHash;
    if (watched.mined && (!isDeep(watched.mined) || (await isCanonical(watched.mined)))) {
      return { state: 'mined', inclusion: watched.mined, final: isDeep(watched.mined) } as const;
    }

    const inclusion = await findInclusion(watched);
    if (!inclusion) return { state: (await isDisplaced(watched, head)) ? 'displaced' : 'unknown' } as const;
    if (!watched.mined) {
      counters[inclusion.succeeded ? 'confirmed' : 'reverted']++;
      const fields = { what, nonce, hash: inclusion.hash, block: inclusion.block };
      log.info(fields, inclusion.succeeded ? 'transaction mined' : 'transaction mined, but reverted');
    }
    return { state: 'mined', inclusion, final: isDeep(inclusion) && (await isCanonical(inclusion)) } as const;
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

    /** Nonces of pending transactions that no record explains and that a block's grace has not seen mined. */
    findStrayNonces: (): Promise<number[]> =>
      withHeartbeat(async (cancelled) => {
        const pendingCount = await transactionCount(context, 'pending');
        const start = await l1.refresh();
        if (pendingCount <= (await transactionCount(context, start))) return [];
        const head = await l1.waitForHead(({ number }) => number > start.number, STRAY_GRACE_MS, cancelled);
        const minedCount = await transactionCount(context, head);
        const nonces = Array.from({ length: Math.max(0, pendingCount - minedCount) }, (_, i) => minedCount + i);
        if (nonces.length > 0) log.warn({ nonces }, 'replacing pending transactions that there is no record of');
        return nonces;
      }),
  };
}
