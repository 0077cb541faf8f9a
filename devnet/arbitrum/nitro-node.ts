import { decodeFunctionData, type Hex, keccak256, numberToHex, toHex } from 'viem';
import { NODE_INTERFACE, nodeInterfaceAbi } from '../../src/activities/arbitrum/abi';
import type { GlobalState } from '../../src/rules/arbitrum/protocol';
import { RpcError, type RpcMethods, serveJsonRpc } from '../json-rpc-server';
import { L2_CHAIN_ID, WASM_MODULE_ROOT } from './contracts';
import { GENESIS_BLOCK, type L2Chain } from './l2-chain';

/** Change these while the node runs. Each count is of batches, and absent means all that were posted. */
export interface NodeFaults {
  /** Read from L1. */
  batchesRead?: number;
  /** Reported as safe and finalized. */
  batchesFinal?: number;
  /** Passed by the block validator. */
  batchesValidated?: number;
  /** From this message on, the node is on a fork of its own. */
  forkedFrom?: number;
}

export type NitroNode = Awaited<ReturnType<typeof startNitroNode>>;

/** A stand-in for a Nitro node's ordinary RPC. With `blockValidator` it also has `arb` and `arbdebug` methods. */
export async function startNitroNode(chain: L2Chain, { blockValidator = true } = {}) {
  const faults: NodeFaults = {};
  const messagesIn = (...limits: (number | undefined)[]) =>
    chain.firstMessageOf(Math.min(chain.batchCount(), ...[faults.batchesRead, ...limits].flatMap((n) => n ?? [])));
  const blockHash = (message: number) =>
    message >= (faults.forkedFrom ?? Number.POSITIVE_INFINITY)
      ? keccak256(toHex(`forked ${message}`))
      : chain.blockHash(message);

  function header(tag: string) {
    const tagged = {
      latest: messagesIn(),
      safe: messagesIn(faults.batchesFinal),
      finalized: messagesIn(faults.batchesFinal),
    };
    const message = tag in tagged ? tagged[tag as keyof typeof tagged] - 1 : Number(tag) - GENESIS_BLOCK;
    if (message < 0 || message >= messagesIn()) return null;
    return {
      number: numberToHex(GENESIS_BLOCK + message),
      hash: blockHash(message),
      parentHash: blockHash(message - 1),
      sendRoot: chain.sendRoot(message),
      extraData: chain.sendRoot(message),
    };
  }

  function callNodeInterface({ to, data }: { to: string; data: Hex }) {
    if (to.toLowerCase() !== NODE_INTERFACE.toLowerCase()) return '0x';
    const call = decodeFunctionData({ abi: nodeInterfaceAbi, data });
    if (call.functionName === 'nitroGenesisBlock') return numberToHex(GENESIS_BLOCK, { size: 32 });
    const message = Math.max(0, Number(call.args[0]) - GENESIS_BLOCK);
    if (message >= messagesIn()) throw new RpcError(-32000, 'block not yet found on any batch');
    return numberToHex(chain.batchOf(message), { size: 32 });
  }

  const ordinary: RpcMethods = {
    eth_chainId: () => numberToHex(L2_CHAIN_ID),
    eth_getBlockByNumber: ([tag]: [string]) => header(tag),
    eth_call: ([call]: [{ to: string; data: Hex }]) => callNodeInterface(call),
  };
  const validating: RpcMethods = {
    arb_latestValidated: () => ({
      GlobalState: inNitroCase(chain.stateAfter(messagesIn(faults.batchesValidated))),
      WasmRoots: [WASM_MODULE_ROOT],
    }),
    arbdebug_validationInputsAt([message, target]: [Hex, string]) {
      if (typeof message !== 'string' || target !== 'wavm') throw new RpcError(-32602, 'invalid argument');
      if (Number(message) >= messagesIn()) throw new RpcError(-32000, 'batch not found on L1 yet');
      return { Id: Number(message), StartState: inNitroCase(chain.stateAfter(Number(message))), ...OPAQUE_INPUT };
    },
  };
  return { faults, ...(await serveJsonRpc({ ...ordinary, ...(blockValidator && validating) })) };
}

/** The validation server insists on getting this back, digit for digit. */
export const OPAQUE_INPUT = { DelayedMsgNr: 2n ** 64n - 1n };

const inNitroCase = ({ blockHash, sendRoot, batch, posInBatch }: GlobalState) => ({
  BlockHash: blockHash,
  SendRoot: sendRoot,
  Batch: batch,
  PosInBatch: posInBatch,
});
