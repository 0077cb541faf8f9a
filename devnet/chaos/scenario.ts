import type { Address, Transaction, TransactionReceipt } from 'viem';
import type { Anvil } from '../anvil';
import type { Ec2 } from '../ec2';
import type { TemporalServer } from '../temporal';

export type ScenarioOptions = {
  seed: number;
  disputes: number;
  /** Seconds for a move, where the rollup has turns. */
  turn?: number;
};

/** Names the move that a transaction makes, or tries to. It is called in the order of the chain. */
export type MoveNamer = (transaction: Transaction, receipt: TransactionReceipt) => string;

/** A move that was not made between these two times of L1. */
export type Miss = { what: string; dueFrom: number; deadline: number };

/** What the contracts say of the validator's play. Each entry is one line for the report. */
export type Losses = { missedDeadlines: Miss[]; bondsLost: string[]; unfinished: string[] };

/** One rollup's part of a chaos run: a devnet, its disputes and their opponents. The run owns mining and the workers. */
export interface Scenario {
  /** It must not mine by itself. */
  anvil: Anvil;
  temporal: TemporalServer;
  ec2: Ec2 | undefined;
  /** The validator's account, and the first block from which only the validator sends from it. */
  account: Address;
  firstBlock: bigint;
  env: Record<string, string>;
  /** The settings in `env`, besides L1's, whose HTTP endpoints are made to fail. */
  endpoints: string[];
  /** For how many blocks L1 keeps receipts and logs. */
  keptHistory: number;
  /** The commands that move an `--amount`, if the rollup has any. Its namer calls such a move `COMMAND WEI`. */
  transferCommands?: readonly [string, ...string[]];
  /**
   * Lets the opponents move. It is called before each block and never during a reorg, and must go by the chain alone,
   * since a reorg may take any move away. No reorg reaches back over a call that answers `time skipped`.
   */
  advance(): Promise<'playing' | 'time skipped' | 'over'>;
  /** Reads the contracts once the workers have stopped. */
  losses(): Promise<Losses>;
  moveNamer(): MoveNamer;
  stop(): Promise<void>;
}
