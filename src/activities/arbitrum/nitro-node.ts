import { encodeFunctionData, type Hex, toHex } from 'viem';
import { z } from 'zod';
import { findFirstBlock } from '../l1/head';
import type { RpcClient } from '../rpc/client';
import { RpcError } from '../rpc/errors';
import { hash, quantity } from '../rpc/schemas';
import { NODE_INTERFACE, nodeInterfaceAbi } from './abi';

const header = z.object({ number: quantity, hash, parentHash: hash, sendRoot: hash });
const position = z.object({ Batch: z.int(), PosInBatch: z.int() });
const latestValidated = z.object({ GlobalState: position }).nullable();

export type Header = z.infer<typeof header>;
export type NitroNode = ReturnType<typeof createNitroNode>;

const INVALID_PARAMS = -32602;
const REMEMBERED_BOUNDARIES = 10_000;
/** Collecting the inputs executes the block again, perhaps after rebuilding old state. */
const INPUTS_TIMEOUT_MS = 30 * 60_000;

/** A Nitro node's RPC, in terms of messages: message m makes the block m after the Nitro genesis block. */
export function createNitroNode(rpc: RpcClient) {
  let genesis: number | undefined;
  /** Only where searches begin, so a reorg cannot make them wrong. */
  const boundaryHints = new Map<number, number>();
  let lastBoundary = 0;

  const callNodeInterface = (data: Hex) => rpc.request('eth_call', [{ to: NODE_INTERFACE, data }, 'latest'], quantity);

  async function genesisBlock(): Promise<number> {
    genesis ??= await callNodeInterface(
      encodeFunctionData({ abi: nodeInterfaceAbi, functionName: 'nitroGenesisBlock' }),
    );
    return genesis;
  }

  /** Infinite for a message that is in no batch the node has read. */
  async function batchOf(message: number): Promise<number> {
    const args = [BigInt((await genesisBlock()) + message)] as const;
    const data = encodeFunctionData({ abi: nodeInterfaceAbi, functionName: 'findBatchContainingBlock', args });
    return callNodeInterface(data).catch((error: unknown) => {
      if (error instanceof RpcError && /not yet found on any batch/i.test(error.detail))
        return Number.POSITIVE_INFINITY;
      throw error;
    });
  }

  /** The number of messages before a batch, or `null` if the node has not read all batches before it. */
  async function messagesBefore(batch: number): Promise<number | null> {
    if (batch === 0) return 0;
    const batches = new Map<number, number>();
    const reaches = async (message: number) => {
      if (!batches.has(message)) batches.set(message, message < 0 ? -1 : await batchOf(message));
      return (batches.get(message) ?? -1) >= batch;
    };
    let high = boundaryHints.get(batch) ?? lastBoundary;
    let low = high - 1;
    for (let step = 1; await reaches(low); step *= 2) [low, high] = [Math.max(-1, low - step), low];
    for (let step = 1; !(await reaches(high)); step *= 2) {
      [low, high] = [high, high + step];
      if (!Number.isSafeInteger(high)) throw new Error(`${rpc.name} puts every block before batch ${batch}`);
    }
    lastBoundary = await findFirstBlock(low, high, reaches);
    // A node reads a batch whole, so its last known message ends a batch, but perhaps an earlier one.
    if (batches.get(lastBoundary - 1) !== batch - 1) return null;
    if (boundaryHints.size >= REMEMBERED_BOUNDARIES) boundaryHints.clear();
    boundaryHints.set(batch, lastBoundary);
    return lastBoundary;
  }

  async function headerOf(message: number): Promise<Header> {
    const number = (await genesisBlock()) + message;
    const block = await rpc.request('eth_getBlockByNumber', [toHex(number), false], header.nullable());
    if (block?.number !== number) throw new Error(`${rpc.name} does not have block ${number}`);
    return block;
  }

  return {
    genesisBlock,
    messagesBefore,
    headerOf,
    chainId: () => rpc.request('eth_chainId', [], quantity),
    /** `null` until the node has such a block. */
    async blockNumber(tag: 'finalized' | 'safe' | 'latest'): Promise<number | null> {
      const block = await rpc
        .request('eth_getBlockByNumber', [tag, false], header.nullable())
        .catch((error: unknown) => {
          if (error instanceof RpcError && /block not found/i.test(error.detail)) return null;
          throw error;
        });
      return block?.number ?? null;
    },
    /** How many whole batches the block validator has passed. */
    async validatedBatches(): Promise<number> {
      return (await rpc.request('arb_latestValidated', [], latestValidated))?.GlobalState.Batch ?? 0;
    },
    /** Asks without arguments, which a node that has the method refuses differently from one that lacks it. */
    async requireValidationInputs(): Promise<void> {
      await rpc.request('arbdebug_validationInputsAt', [], z.unknown()).catch((error: unknown) => {
        if (!(error instanceof RpcError) || error.code !== INVALID_PARAMS) throw error;
      });
    },
    /** As JSON text, to be passed on untouched. */
    validationInputs: (message: number) =>
      rpc.requestText('arbdebug_validationInputsAt', [toHex(message), 'wavm'], z.object({ StartState: position }), {
        timeoutMs: INPUTS_TIMEOUT_MS,
      }),
  };
}
