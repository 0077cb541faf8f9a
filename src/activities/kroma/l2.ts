import { toHex } from 'viem';
import { z } from 'zod';
import { createRpcClient } from '../rpc/client';
import { MisconfiguredError } from '../rpc/errors';
import { quantity } from '../rpc/schemas';

/** Above the 32,000,000 bytes that the prover accepts. */
const MAX_TRACE_BYTES = 64 * 2 ** 20;
const TRACE_TIMEOUT_MS = 5 * 60_000;

const traceSchema = z.object({ header: z.object({}) });

/** The L2 execution node, which is only asked for block traces. */
export function createL2Node(options: { url: string; timeoutMs: number; redact(text: string): string }) {
  const rpc = createRpcClient({ ...options, name: 'VALIDATOR_L2_ETH_RPC', maxReplyBytes: MAX_TRACE_BYTES });
  return {
    async checkChain(expected: number): Promise<void> {
      const found = await rpc.request('eth_chainId', [], quantity);
      if (found === expected) return;
      throw new MisconfiguredError(
        `VALIDATOR_L2_ETH_RPC serves chain ${found}, but the rollup node's L2 is chain ${expected}. Give it the URL of the L2 node.`,
      );
    },
    fetchTrace: (l2Block: number, signal: AbortSignal) =>
      rpc.requestText('kroma_getBlockTraceByNumberOrHash', [toHex(l2Block)], traceSchema, {
        signal,
        timeoutMs: TRACE_TIMEOUT_MS,
      }),
    close: rpc.close,
  };
}
