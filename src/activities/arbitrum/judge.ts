import { once } from 'node:events';
import type { Hex } from 'viem';
import type { ArbitrumSettings } from '../../config/settings';
import { type Assertion, heightAt, MACHINE_FINISHED, sameGlobalState } from '../../rules/arbitrum/protocol';
import type { Expectation, WaitCause } from '../../rules/arbitrum/snapshot';
import { messageOf } from '../support';
import type { Span } from './block-leaves';
import { historyRoot } from './commitments';
import { assertionBody } from './encoding';
import type { Histories, Testimony } from './histories';
import type { NitroNode } from './nitro-node';

/** What is the correct child of this assertion? */
export interface Question {
  parent: Assertion;
  /** Of the last batch that the child must read. */
  inboxAcc: Hex;
  heights: number[];
}

interface Case extends Question {
  span: Span | null;
  expectation: Expectation;
}

export interface JudgeOptions {
  node: NitroNode;
  histories: Histories;
  finality: ArbitrumSettings['finality'];
  /** Whoever stakes also waits for the node's block validator. */
  needsValidation: boolean;
  onChange(): void;
}

export type Judge = ReturnType<typeof createJudge>;

const waiting = (cause: WaitCause, note: string): Expectation => ({
  end: null,
  l2Block: null,
  child: null,
  waitingFor: { cause, note },
});

/**
 * Asks the node in the background. End states take a few calls and history roots a header for each block, so they are
 * worked out apart: a wrong end state is seen at once, however long the queue for roots.
 */
export function createJudge({ node, histories, finality, needsValidation, onChange }: JudgeOptions) {
  let cases = new Map<Hex, Case>();
  let isPosted = (_child: Hex) => false;
  let closed = false;
  const health: { trustedBlock: number | null; error: string | null } = { trustedBlock: null, error: null };

  function update(item: Case, span: Span | null, expectation: Expectation): void {
    const changed = JSON.stringify(item.expectation) !== JSON.stringify(expectation);
    Object.assign(item, { span, expectation });
    if (changed && !closed) onChange();
  }

  async function findSpan(
    { parent, inboxAcc, heights }: Case,
    trustedBlock: number | null,
  ): Promise<Span | Expectation> {
    const start = parent.state.globalState;
    const batch = parent.config.nextInboxPosition;
    const before = await node.messagesBefore(start.batch);
    const endMessage = await node.messagesBefore(batch);
    if (before === null || endMessage === null)
      return waiting('node-behind', `the node has not read batch ${batch - 1}`);
    const l2Block = (await node.genesisBlock()) + endMessage - 1;
    if (trustedBlock === null || trustedBlock < l2Block) {
      return waiting('finality', `block ${l2Block} is past the node's ${finality} block`);
    }
    if (needsValidation && (await node.validatedBatches()) < batch) {
      return waiting('finality', `the node's block validator has not passed batch ${batch - 1}`);
    }

    const firstMessage = before + start.posInBatch;
    const messages = endMessage - firstMessage;
    const ours = firstMessage > 0 && messages > 0 ? await node.headerOf(firstMessage - 1) : null;
    if (messages <= 0 || (ours && (ours.hash !== start.blockHash || ours.sendRoot !== start.sendRoot))) {
      return waiting('node-disagrees', `our node's chain does not pass through assertion ${parent.hash}`);
    }
    if (messages > heightAt(heights, 0)) {
      return waiting(
        'overflow',
        `${messages} blocks do not fit in one assertion; overflow assertions are not supported`,
      );
    }
    const { hash, sendRoot } = await node.headerOf(endMessage - 1);
    return { parent, firstMessage, messages, inboxAcc, end: { blockHash: hash, sendRoot, batch, posInBatch: 0 } };
  }

  async function findEnd(item: Case): Promise<void> {
    const found = await findSpan(item, health.trustedBlock);
    if ('waitingFor' in found) return update(item, null, found);
    if (item.span && sameGlobalState(item.span.end, found.end)) return;
    const l2Block = (await node.genesisBlock()) + found.firstMessage + found.messages - 1;
    const note = `the history of its ${found.messages} blocks is being checked`;
    update(item, found, { ...waiting('history', note), end: found.end, l2Block });
    findRoots.start();
  }

  const findEnds = repeatable(async () => {
    const before = { ...health };
    try {
      health.trustedBlock = await node.blockNumber(finality);
      health.error = null;
    } catch (error) {
      health.error = messageOf(error);
    }
    if (!closed && (before.error !== health.error || before.trustedBlock !== health.trustedBlock)) onChange();
    for (const item of cases.values()) {
      const { child } = item.expectation;
      // An answer that nobody else has posted is asked for again and again: the node may yet change its mind.
      if (closed || (item.span && (!child || isPosted(child.hash)))) continue;
      const failure = health.error ?? (await findEnd(item).catch(messageOf));
      if (failure && !item.span) update(item, null, waiting('node-error', failure));
    }
  });

  const findRoots = repeatable(async () => {
    for (const item of cases.values()) {
      const { span, heights, expectation } = item;
      if (closed || !span || expectation.child || cases.get(item.parent.hash) !== item) continue;
      try {
        const history = await histories.testimony(span, heights).history([]);
        const endHistoryRoot = await historyRoot(history, heightAt(heights, 0));
        const state = { globalState: span.end, machineStatus: MACHINE_FINISHED, endHistoryRoot };
        const child = assertionBody(span.parent.hash, state, span.inboxAcc);
        if (item.span === span) update(item, span, { ...expectation, child, waitingFor: null });
      } catch (error) {
        if (item.span === span) update(item, null, waiting('node-error', messageOf(error)));
      }
    }
  });

  const isSame = (a: Question, b: Question) =>
    a.inboxAcc === b.inboxAcc && a.parent.config.nextInboxPosition === b.parent.config.nextInboxPosition;

  return {
    health,
    /** Replaces the open questions, oldest first. An answer outlives a reorg only if its batches do. */
    consider(questions: Question[], posted: (child: Hex) => boolean, askNode: boolean): void {
      const unasked = waiting('history', 'the node is being asked');
      const previous = cases;
      isPosted = posted;
      cases = new Map(
        questions.map((question) => {
          const known = previous.get(question.parent.hash);
          const item = known && isSame(known, question) ? known : { ...question, span: null, expectation: unasked };
          return [question.parent.hash, item];
        }),
      );
      if (askNode || [...cases].some(([hash, item]) => previous.get(hash) !== item)) findEnds.start();
    },
    expectations: () => new Map([...cases].map(([hash, { expectation }]) => [hash, expectation])),
    testimony(parent: Hex): Testimony | undefined {
      const item = cases.get(parent);
      return item?.span ? histories.testimony(item.span, item.heights) : undefined;
    },
    /** Waits for every end state, and for history roots until the signal fires. */
    async settle(enough: AbortSignal): Promise<void> {
      await findEnds.idle();
      if (!enough.aborted) await Promise.race([findRoots.idle(), once(enough, 'abort')]);
    },
    close(): void {
      closed = true;
    },
  };
}

/** Runs `work` once at a time. Starts that come while it runs count as one more run. */
function repeatable(work: () => Promise<void>) {
  let running: Promise<void> | undefined;
  let wanted = false;
  async function loop() {
    while (wanted) {
      wanted = false;
      await work();
    }
    running = undefined;
  }
  return {
    start(): void {
      wanted = true;
      running ??= loop();
    },
    idle: () => running,
  };
}
