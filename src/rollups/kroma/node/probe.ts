import { sleep } from '../../../lib/async';
import { messageOf } from '../../../lib/errors';
import { NEEDS_ARCHIVE, type NodeTrouble } from '../rules/conditions';
import type { NodeNeeds } from '../rules/needs';
import { anyDefect } from '../rules/provable';
import type { RollupNode } from './client';

export interface NodeProbe {
  troubles(): NodeTrouble[];
  /** Ends when the nodes have been tried anew. */
  catchUp(): Promise<void>;
}

export interface NodeProbeOptions {
  node: RollupNode;
  /** Absent without an L2 node. */
  checkTraces: (() => Promise<void>) | undefined;
  /** Absent until L1 has been read. */
  needs(): NodeNeeds | undefined;
  changed(): void;
}

const ROUND_MS = 5000;
export const SECOND_LOOK_MS = 500;

const failureOf = (work: Promise<unknown>) => work.then(() => undefined, messageOf);

/**
 * Asks the nodes now for what a move would ask of them. A rollup node reports its sync status even when its geth is
 * gone, and a verdict is not asked for twice, so nothing else would notice before a turn is running out.
 */
export function createNodeProbe(options: NodeProbeOptions, closed: AbortSignal): NodeProbe {
  const { node, checkTraces, needs, changed } = options;
  let troubles: NodeTrouble[] = [];

  async function rootTrouble(head: number, { staked, upcoming }: NodeNeeds): Promise<NodeTrouble | undefined> {
    // A root needs the block after it.
    const newest = head > 0 && (await failureOf(node.outputAt(head - 1)));
    if (newest) {
      const message = `The rollup node gives no output root, so no move can be made: ${newest}. Check that its kroma-geth is running, and is an archive node.`;
      return { cause: 'no roots', message };
    }
    if (staked && staked.last >= head) {
      const message = `A bond of ours rests on L2 block ${staked.last}, and the rollup node is only at ${head}, so it cannot be defended. Let the node sync, or point ${node.name} at one that has.`;
      return { cause: 'behind our bond', message };
    }
    const oldest = staked?.first ?? upcoming;
    const old = oldest !== null && oldest < head && (await failureOf(node.outputAt(oldest)));
    if (!old) return undefined;
    return { cause: 'old state', message: `A defence would need L2 block ${oldest}: ${old}. ${NEEDS_ARCHIVE}.` };
  }

  async function blockTrouble(head: number): Promise<NodeTrouble | undefined> {
    const why = head > 0 && (await node.outputWithProofAt(head - 1).then(anyDefect, messageOf));
    return why ? { cause: 'unprovable', message: `No challenge could be won: ${why}` } : undefined;
  }

  async function traceTrouble(): Promise<NodeTrouble | undefined> {
    const why = checkTraces && (await failureOf(checkTraces()));
    return why ? { cause: 'no traces', message: `No proof could be ordered: ${why}` } : undefined;
  }

  async function look(): Promise<NodeTrouble[]> {
    const needed = needs();
    // A rollup node that does not answer at all is the judge's to report.
    const head = needed && (await node.syncStatus().catch(() => undefined))?.unsafe_l2.number;
    if (!needed || head === undefined) return [];
    const ofRollupNode = async () => (await rootTrouble(head, needed)) ?? (needed.proofs && blockTrouble(head));
    const found = await Promise.all([ofRollupNode(), needed.proofs && traceTrouble()]);
    return found.flatMap((trouble) => trouble || []);
  }

  async function round(): Promise<void> {
    let found = await look();
    // One lost call is no cause for alarm.
    if (found.some(({ cause }) => !troubles.some((known) => known.cause === cause))) {
      await sleep(SECOND_LOOK_MS, closed);
      found = await look();
    }
    const isNews = `${found.map(({ cause }) => cause)}` !== `${troubles.map(({ cause }) => cause)}`;
    troubles = found;
    if (isNews) changed();
  }

  void (async () => {
    while (!closed.aborted) {
      await sleep(needs() ? ROUND_MS : SECOND_LOOK_MS, closed);
      if (!closed.aborted) await round();
    }
  })();

  return { troubles: () => troubles, catchUp: round };
}
