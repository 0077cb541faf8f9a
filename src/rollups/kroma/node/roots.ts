import type { Hex } from 'viem';
import { getHeader } from '../../../chain/l1/head';
import type { L1 } from '../../../chain/l1/l1';
import { shareFor } from '../../../lib/async';
import type { NodeOutput, RollupNode, SyncStatus } from './client';

/** Our own output roots, at three levels of assurance. */
export interface Roots {
  trustedHead(status: SyncStatus): number;
  /** Whatever the node has. For a move in an open game, where any answer is better than a missed turn. */
  latest(l2Block: number): Promise<Hex>;
  /** Derived from L1: the block after it is safe, or finalized. */
  derived(l2Block: number): Promise<NodeOutput>;
  /**
   * Derived from the L1 chain that we see, and the same on the second node. No bond is risked on less.
   * Whoever has just had the `derived` answer passes it, to spare the node a call.
   */
  confirmed(l2Block: number, derived?: NodeOutput): Promise<NodeOutput>;
  /** What the two nodes last disagreed about. */
  disagreement(): string | null;
}

export interface RootsOptions {
  l1: L1;
  node: RollupNode;
  secondNode: RollupNode | undefined;
  allowNonFinalized: boolean;
}

/** Long enough for a burst of challenges to share one answer, and too short to outlive a node's correction. */
const SHARE_MS = 1500;
const DISAGREEMENT_STANDS_MS = 2 * 60_000;

export function createRoots({ l1, node, secondNode, allowNonFinalized }: RootsOptions): Roots {
  const sharedOutput = shareFor(SHARE_MS, node.outputAt);
  const l1Header = shareFor(SHARE_MS, (number: number) => getHeader(l1, number));
  const trustedHead = (status: SyncStatus) => (allowNonFinalized ? status.safe_l2 : status.finalized_l2).number;
  let disagreement: { l2Block: number; message: string; at: number } | undefined;

  async function derivedBy(source: RollupNode, l2Block: number): Promise<NodeOutput> {
    const output = await source.outputAt(l2Block);
    const head = trustedHead(output.syncStatus);
    // The root holds the hash of the next block, so that one must be trusted too.
    if (head > l2Block) return output;
    throw new Error(
      `the ${allowNonFinalized ? 'safe' : 'finalized'} head of ${source.name} is ${head}, and must pass ${l2Block}`,
    );
  }

  // The contracts skip this check for a block over 256 old.
  async function checkL1Fork({ syncStatus: { current_l1: theirs } }: NodeOutput): Promise<void> {
    const head = l1.current();
    if (head?.hash === theirs.hash || head?.parentHash === theirs.hash) return;
    if ((await l1Header(theirs.number)).hash === theirs.hash) return;
    throw new Error(`${node.name} has derived from L1 block ${theirs.number} of an abandoned fork`);
  }

  async function checkSecondNode(second: RollupNode, l2Block: number, root: Hex): Promise<void> {
    const { outputRoot } = await derivedBy(second, l2Block);
    if (outputRoot === root) {
      if (disagreement?.l2Block === l2Block) disagreement = undefined;
      return;
    }
    const message = `${node.name} says ${root} for L2 block ${l2Block}, and ${second.name} says ${outputRoot}`;
    disagreement = { l2Block, message, at: Date.now() };
    throw new Error(message);
  }

  return {
    trustedHead,
    latest: async (l2Block) => (await sharedOutput(l2Block)).outputRoot,
    derived: (l2Block) => derivedBy(node, l2Block),
    async confirmed(l2Block, derived) {
      const output = derived ?? (await derivedBy(node, l2Block));
      await Promise.all([checkL1Fork(output), secondNode && checkSecondNode(secondNode, l2Block, output.outputRoot)]);
      return output;
    },
    disagreement: () =>
      disagreement && Date.now() - disagreement.at < DISAGREEMENT_STANDS_MS ? disagreement.message : null,
  };
}
