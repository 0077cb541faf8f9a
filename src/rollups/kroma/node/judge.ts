import limitConcurrency from 'p-limit';
import type { L1 } from '../../../chain/l1/l1';
import { NoAnswerError, RpcError } from '../../../chain/rpc/errors';
import { createWakeup, sleep } from '../../../lib/async';
import { messageOf } from '../../../lib/errors';
import { backoffSeconds } from '../../../rules/duty';
import { NEEDS_ARCHIVE, type NodeHealth } from '../rules/conditions';
import type { NodeOpinion, NoRoot } from '../rules/model';
import type { RollupNode, SyncStatus } from './client';
import { SECOND_LOOK_MS } from './probe';
import type { Roots } from './roots';

/** A root on L1 that our node should have a view on. */
export interface Question {
  l2Block: number;
  /** `null` if only our own root is wanted. */
  claimed: string | null;
}

export interface Judge extends NodeOpinion {
  health(): Omit<NodeHealth, 'troubles'>;
  /** The root on L1 for a block that our node keeps failing on, while it answers otherwise. */
  unverifiableRoot(l2Block: number): string | undefined;
  /** Replaces the questions. They are answered in the background, so that a slow node delays no other duty. */
  ask(questions: Question[]): void;
  /** Ends when each question has been tried once. */
  catchUp(): Promise<void>;
}

type Answer = ({ root: string } | NoRoot) & {
  claimed: string | null;
  /** In a row. */
  failures: number;
  recheckAt: number;
};

const TICK_MS = 1000;
/** A call that has failed for this long is an outage by itself. */
const LONG_SILENCE_MS = 5000;
const RECHECK_DOUBT_MS = 3000;
const DOUBTS_PER_SECOND = 4;
const MAX_RETRY_SECONDS = 10;
const FAILURES_THAT_LAST = 4;
/** A safe block can still be undone by a reorg of L1. */
const RECHECK_SAFE_MS = 60_000;
/** Leaves the node's other connections to moves. */
const QUESTIONS_AT_ONCE = 6;

const isDoubt = (known: Answer) => 'root' in known && known.claimed !== null && known.root !== known.claimed;

export function createJudge(l1: L1, node: RollupNode, roots: Roots, changed: () => void, closed: AbortSignal): Judge {
  const answers = new Map<number, Answer>();
  const underWay = new Map<number, Promise<void>>();
  const inTurn = limitConcurrency(QUESTIONS_AT_ONCE);
  const wakeup = createWakeup();
  let questions = new Map<number, string | null>();
  let status: SyncStatus | undefined;
  let error: string | null = null;
  let announcing: NodeJS.Timeout | undefined;

  // Answers come by the hundred at start, and each announcement makes the whole plan anew.
  function announce(): void {
    if (announcing) return;
    announcing = setTimeout(
      () => {
        announcing = undefined;
        changed();
      },
      underWay.size > 1 ? 200 : 0,
    );
  }

  /** Each database words a missing state in its own way. It shows in that a newer block is served, and this one is not. */
  async function isPruned(l2Block: number): Promise<boolean> {
    try {
      const newest = (await node.syncStatus()).unsafe_l2.number - 1;
      if (newest <= l2Block) return false;
      await node.outputAt(newest);
    } catch {
      return false;
    }
    return node.outputAt(l2Block).then(
      () => false,
      (cause: unknown) => cause instanceof RpcError,
    );
  }

  async function explain(cause: unknown, l2Block: number): Promise<NoRoot> {
    const why = messageOf(cause);
    if (!(cause instanceof RpcError && (await isPruned(l2Block)))) return { unknown: why };
    return { unknown: `${why}. ${NEEDS_ARCHIVE}`, because: 'pruned' };
  }

  /** A forked node finds every root wrong, and asking again and again about each would crowd out the moves. */
  function doubtStandsMs(): number {
    const doubts = [...answers.values()].filter(isDoubt);
    return Math.max(RECHECK_DOUBT_MS, (1000 * doubts.length) / DOUBTS_PER_SECOND);
  }

  async function answer(l2Block: number, claimed: string | null, before: Answer | undefined): Promise<Answer> {
    try {
      const derived = await roots.derived(l2Block);
      // Calling a root wrong leads to a bond, so it takes more than calling it right.
      const agrees = claimed === null || claimed === derived.outputRoot;
      const { outputRoot: root, syncStatus } = agrees ? derived : await roots.confirmed(l2Block, derived);
      const isFinal = syncStatus.finalized_l2.number > l2Block;
      const recheckIn = !agrees ? doubtStandsMs() : isFinal ? Number.POSITIVE_INFINITY : RECHECK_SAFE_MS;
      return { root, claimed, failures: 0, recheckAt: Date.now() + recheckIn };
    } catch (cause) {
      const failures = (before?.failures ?? 0) + 1;
      const recheckAt = Date.now() + backoffSeconds(failures, MAX_RETRY_SECONDS) * 1000;
      if (before && 'root' in before) {
        // No failed call unsettles a root that L1 and our node have agreed on.
        if (before.root === claimed) return { ...before, recheckAt: Date.now() + RECHECK_SAFE_MS };
        // Nor does a lost reply unsettle any other, or each hiccup of the node would wake every duty twice.
        const isHiccup = cause instanceof NoAnswerError && failures < FAILURES_THAT_LAST;
        if (isHiccup && before.claimed === claimed) return { ...before, failures, recheckAt };
      }
      return { ...(await explain(cause, l2Block)), claimed, failures, recheckAt };
    }
  }

  async function settleQuestion(l2Block: number, claimed: string | null): Promise<void> {
    const before = answers.get(l2Block);
    answers.set(l2Block, await answer(l2Block, claimed, before));
    underWay.delete(l2Block);
    const text = (known?: Answer) => known && ('root' in known ? known.root : known.unknown) + known.claimed;
    if (text(answers.get(l2Block)) !== text(before)) announce();
  }

  /** One lost call is no cause for alarm, and its error seldom names the outage that may follow. */
  async function readStatus(): Promise<SyncStatus> {
    const askedAt = performance.now();
    try {
      return await node.syncStatus();
    } catch (cause) {
      if (error || performance.now() - askedAt >= LONG_SILENCE_MS) throw cause;
      await sleep(SECOND_LOOK_MS, closed);
      return node.syncStatus();
    }
  }

  async function tick(): Promise<void> {
    const before = JSON.stringify([status && roots.trustedHead(status), error]);
    try {
      [status, error] = [await readStatus(), null];
    } catch (cause) {
      error = messageOf(cause);
    }
    if (JSON.stringify([status && roots.trustedHead(status), error]) !== before) announce();
    if (!status || error) return;

    for (const [l2Block, claimed] of questions) {
      const known = answers.get(l2Block);
      const isDue = !known || known.claimed !== claimed || Date.now() >= known.recheckAt;
      if (!isDue || underWay.has(l2Block) || l2Block >= roots.trustedHead(status)) continue;
      underWay.set(
        l2Block,
        inTurn(() => (closed.aborted ? undefined : settleQuestion(l2Block, claimed))),
      );
    }
  }

  void (async () => {
    while (!closed.aborted) {
      await wakeup.wait(TICK_MS, closed);
      if (!closed.aborted) await tick();
    }
  })();

  return {
    get trustedBlock() {
      return status && !error ? roots.trustedHead(status) : null;
    },
    rootAt(l2Block) {
      const known = answers.get(l2Block);
      // A root that met one claim's standard of proof has not met another's.
      const claimed = questions.get(l2Block) ?? null;
      if (known && (known.claimed === claimed || claimed === null || ('root' in known && known.root === claimed)))
        return known;
      if (error) return { unknown: error };
      if (status && l2Block >= roots.trustedHead(status)) {
        return { unknown: `our node trusts L2 up to block ${roots.trustedHead(status)}, and needs ${l2Block + 1}` };
      }
      return { unknown: 'our node has not answered yet', because: 'not asked yet' };
    },
    unverifiableRoot(l2Block) {
      const known = answers.get(l2Block);
      const keepsFailing = !error && known && 'unknown' in known && known.failures >= FAILURES_THAT_LAST;
      return (keepsFailing && questions.get(l2Block)) || undefined;
    },
    health() {
      const head = l1.current();
      const lagBlocks = status && head && !error ? Math.max(0, head.number - status.current_l1.number) : null;
      return { lagBlocks, error, disagreement: roots.disagreement() };
    },
    ask(next) {
      questions = new Map(next.map(({ l2Block, claimed }) => [l2Block, claimed]));
      for (const l2Block of answers.keys()) if (!questions.has(l2Block)) answers.delete(l2Block);
      wakeup.wake();
    },
    async catchUp() {
      await tick();
      await Promise.all(underWay.values());
    },
  };
}
