import { type Address, type ContractEventName, type Hex, parseEventLogs, zeroHash } from 'viem';
import type { AnvilClient } from '../anvil';
import { abis } from './abi';
import type { KromaAddresses } from './deploy';

const STATUSES = [
  'none',
  'challenger-turn',
  'asserter-turn',
  'challenger-timed-out',
  'asserter-timed-out',
  'ready-to-prove',
] as const;

const ALL_ABIS = [...abis.oracle, ...abis.pool, ...abis.colosseum, ...abis.council];

export type Output = {
  index: number;
  submitter: Address;
  root: Hex;
  deleted: boolean;
  timestamp: number;
  l2Block: number;
};

export type Challenge = {
  index: number;
  status: (typeof STATUSES)[number];
  /** The moves made so far. The challenger makes the odd ones. */
  turn: number;
  timeoutAt: number;
  asserter: Address;
  challenger: Address;
  segments: readonly Hex[];
  segStart: number;
  segSize: number;
};

export type Reads = ReturnType<typeof createReads>;

export function createReads(client: AnvilClient, addresses: KromaAddresses) {
  const oracle = { address: addresses.oracle, abi: abis.oracle };
  const pool = { address: addresses.pool, abi: abis.pool };
  const colosseum = { address: addresses.colosseum, abi: abis.colosseum };

  const outputCount = async () => Number(await client.readContract({ ...oracle, functionName: 'nextOutputIndex' }));

  async function output(index: number): Promise<Output> {
    const stored = await client.readContract({ ...oracle, functionName: 'getL2Output', args: [BigInt(index)] });
    return {
      index,
      submitter: stored.submitter,
      root: stored.outputRoot,
      deleted: stored.outputRoot === zeroHash,
      timestamp: Number(stored.timestamp),
      l2Block: Number(stored.l2BlockNumber),
    };
  }

  async function outputs(): Promise<Output[]> {
    const all: Output[] = [];
    for (const count = await outputCount(); all.length < count; ) all.push(await output(all.length));
    return all;
  }

  async function challenge(index: number, challenger: Address): Promise<Challenge> {
    const read = {
      ...colosseum,
      args: [BigInt(index), challenger],
      blockNumber: await client.getBlockNumber(),
    } as const;
    const status = STATUSES[await client.readContract({ ...read, functionName: 'getStatus' })] ?? 'none';
    const { timeoutAt, segStart, segSize, ...rest } = await client.readContract({
      ...read,
      functionName: 'getChallenge',
    });
    const numbers = { timeoutAt: Number(timeoutAt), segStart: Number(segStart), segSize: Number(segSize) };
    return { ...rest, ...numbers, index, challenger, status };
  }

  /** Every event of this name from the four contracts, oldest first. */
  async function events<Name extends ContractEventName<typeof ALL_ABIS>>(eventName: Name) {
    const logs = await client.getLogs({ address: Object.values(addresses), fromBlock: 0n });
    return parseEventLogs({ abi: ALL_ABIS, eventName, logs });
  }

  return {
    outputCount,
    output,
    outputs,
    challenge,
    events,
    depositOf: (account: Address) => client.readContract({ ...pool, functionName: 'balanceOf', args: [account] }),
    nextValidator: () => client.readContract({ ...pool, functionName: 'nextValidator' }),
  };
}
