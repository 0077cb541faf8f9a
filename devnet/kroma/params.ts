import { parseEther } from 'viem';

/** Durations are seconds of L1 time. */
export type KromaParams = {
  submissionInterval: number;
  l2BlockTime: number;
  roundDuration: number;
  finalizationPeriod: number;
  creationPeriod: number;
  bisectionTimeout: number;
  provingTimeout: number;
  /** An even count, and the product of (length − 1) is the submission interval. */
  segmentsLengths: readonly number[];
  bond: bigint;
  maxUnbond: number;
};

/** The figures of Kroma's operator guide. It gives no creation period; both are six sevenths of finalization. */
export const presets = {
  sepolia: {
    submissionInterval: 60,
    l2BlockTime: 2,
    roundDuration: 60,
    finalizationPeriod: 600,
    creationPeriod: 514,
    bisectionTimeout: 120,
    provingTimeout: 480,
    segmentsLengths: [4, 3, 6, 3],
    bond: parseEther('0.1'),
    maxUnbond: 10,
  },
  mainnet: {
    submissionInterval: 1800,
    l2BlockTime: 2,
    roundDuration: 1800,
    finalizationPeriod: 604_800,
    creationPeriod: 518_400,
    bisectionTimeout: 120,
    provingTimeout: 7200,
    segmentsLengths: [9, 6, 10, 6],
    bond: parseEther('0.2'),
    maxUnbond: 10,
  },
} satisfies Record<string, KromaParams>;

export const L2_CHAIN_ID = 901;

/** The circuit takes this many transaction hashes, and a block's own are padded with the dummy. */
export const MAX_TXS = 100;
export const DUMMY_HASH = '0xa1235b834d6f1f78f78bc4db856fbc49302cce2c519921347600693021e087f7';
