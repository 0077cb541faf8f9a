import { type Hex, keccak256, numberToHex, parseAbi, toHex, zeroHash } from 'viem';
import { finishedHash, globalStateHash } from '../../src/activities/arbitrum/encoding';
import type { GlobalState } from '../../src/rules/arbitrum/protocol';
import type { AnvilClient } from '../anvil';
import { type Templates, WASM_MODULE_ROOT } from './contracts';

/** Not zero, as on Arbitrum One, so that a block number mistaken for a message index shows. */
export const GENESIS_BLOCK = 1000;

export interface Machine {
  /** The step at which it finishes. */
  lastStep: bigint;
  before: GlobalState;
  after: GlobalState;
  hashAt(step: bigint): Hex;
}

export type L2Chain = ReturnType<typeof createL2Chain>;

/**
 * A stand-in L2: batches of messages, each making a block with a made-up hash. A message's machine has the real
 * first two steps and the real last one; the steps between are filler that no prover would accept.
 */
export function createL2Chain(l1: AnvilClient, { prover }: Templates, machineSteps: number) {
  /** The number of messages up to the end of each batch. Creating a rollup posts a batch of one. */
  const batchEnds = [1];

  const firstMessageOf = (batch: number) => batchEnds[batch - 1] ?? 0;
  function batchOf(message: number): number {
    const batch = batchEnds.findIndex((end) => message < end);
    return batch < 0 ? batchEnds.length : batch;
  }
  const blockHash = (message: number) => (message < 0 ? zeroHash : keccak256(toHex(`block ${message}`)));
  const sendRoot = (message: number) => (message < 0 ? zeroHash : keccak256(toHex(`sends ${message >> 1}`)));

  function stateAfter(messages: number): GlobalState {
    const batch = batchOf(messages);
    const posInBatch = messages - firstMessageOf(batch);
    return { blockHash: blockHash(messages - 1), sendRoot: sendRoot(messages - 1), batch, posInBatch };
  }

  async function machine(message: number): Promise<Machine> {
    const [before, after] = [stateAfter(message), stateAfter(message + 1)];
    const start = await l1.readContract({
      address: prover,
      abi: parseAbi(['function getStartMachineHash(bytes32, bytes32) pure returns (bytes32)']),
      functionName: 'getStartMachineHash',
      args: [globalStateHash(before), WASM_MODULE_ROOT],
    });
    const [first, last, lastStep] = [finishedHash(before), finishedHash(after), BigInt(machineSteps)];
    const hashAt = (step: bigint): Hex => {
      if (step >= lastStep) return last;
      if (step <= 1n) return step === 0n ? first : start;
      return numberToHex((BigInt(message + 1) << 64n) + step, { size: 32 });
    };
    return { lastStep, before, after, hashAt };
  }

  return {
    batchCount: () => batchEnds.length,
    addBatch: (messages: number) => void batchEnds.push(firstMessageOf(batchEnds.length) + messages),
    firstMessageOf,
    batchOf,
    blockHash,
    sendRoot,
    stateAfter,
    machine,
  };
}
