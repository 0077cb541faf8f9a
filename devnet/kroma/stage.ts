import type { KromaDeployment } from './deploy';
import type { L1 } from './l1';
import type { L2Chain } from './l2-chain';
import type { Reads } from './reads';

/** What scripted players act on. */
export type Stage = {
  l1: L1;
  chain: L2Chain;
  deployment: KromaDeployment;
  reads: Reads;
  /** The published verifier accepts only the recorded proof. */
  canProve: (block: number) => boolean;
};
