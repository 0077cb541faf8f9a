import { z } from 'zod';
import { classifyPoolError, type PoolReply } from '../../rules/pool-replies';
import type { Endpoint } from '../l1/endpoints';
import { RpcError } from '../rpc/errors';
import { settleSoon } from '../rpc/race';
import { messageOf, pause, withHeartbeat } from '../support';
import type { SenderContext } from './context';

export interface Broadcast {
  summary: string;
  nonce: number;
  hash: string;
  raw: string;
  /** Sent before, and sent again in case a pool dropped it. */
  repeat: boolean;
}

const ATTEMPTS = 3;

export function createBroadcastingActivities({ l1, log }: SenderContext) {
  async function offerTo(endpoint: Endpoint, { raw, nonce }: Broadcast): Promise<PoolReply> {
    try {
      await endpoint.request('eth_sendRawTransaction', [raw], z.string());
      return 'accepted';
    } catch (error) {
      log.debug({ nonce, error: messageOf(error) }, 'broadcast not accepted');
      return error instanceof RpcError ? classifyPoolError(error.detail) : 'unknown';
    }
  }

  /** Signed bytes are safe to give to every endpoint. The first to accept ends the wait. */
  async function offerToAll(transaction: Broadcast): Promise<PoolReply> {
    const offers = l1.endpoints.map(async (endpoint) => {
      const reply = await offerTo(endpoint, transaction);
      return reply === 'unknown' ? Promise.reject() : reply;
    });
    const settled = await settleSoon(offers, (reply) => reply === 'accepted');
    const replies = settled.flatMap((offer) => (offer?.status === 'fulfilled' ? [offer.value] : []));
    return replies.includes('accepted') ? 'accepted' : (replies[0] ?? 'unknown');
  }

  async function broadcast(transaction: Broadcast, cancelled: AbortSignal): Promise<PoolReply> {
    const { summary, nonce, hash, repeat } = transaction;
    let reply = await offerToAll(transaction);
    for (let attempt = 1; reply === 'unknown' && attempt < ATTEMPTS && !cancelled.aborted; attempt++) {
      await pause(250 * attempt, cancelled);
      reply = await offerToAll(transaction);
    }
    if (reply === 'accepted') log[repeat ? 'debug' : 'info']({ what: summary, nonce, hash }, 'transaction sent');
    else log[repeat ? 'debug' : 'warn']({ what: summary, nonce, hash, reply }, 'transaction not accepted yet');
    return reply;
  }

  return {
    broadcastTransactions: (transactions: Broadcast[]): Promise<PoolReply[]> =>
      withHeartbeat((cancelled) => Promise.all(transactions.map((transaction) => broadcast(transaction, cancelled)))),
  };
}
