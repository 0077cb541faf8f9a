import type { Hex } from 'viem';
import type { Alert, Claim, Dispute } from '../status';
import type { Challenge } from './challenge';
import { assertionItem, challengeItem, challengeStanding } from './duties';
import { allEdges, type Edge, edgesBeneath } from './edges';
import { type Due, describeMove } from './moves';
import { confirmableAt, type Plan } from './plan';
import { type Assertion, levelUnit } from './protocol';
import { agreedChain, agreedChild, childrenOf, type Snapshot } from './snapshot';
import type { Judgement } from './verdicts';

export interface ReportSources {
  snapshot: Snapshot;
  plan: Plan;
  judgements: ReadonlyMap<Hex, Judgement>;
  timeOf(block: number): number;
  /** The id of a duty's workflow, if it has one. */
  workflowOf(item: string): string | null;
}

export function listClaims({ snapshot, judgements, timeOf, workflowOf }: ReportSources): Claim[] {
  return [...judgements.values()]
    .sort((a, b) => a.assertion.createdAtBlock - b.assertion.createdAtBlock)
    .map(({ assertion, verdict, note }) => {
      const confirmable = confirmableAt(snapshot, assertion);
      return {
        id: assertion.hash,
        l2Block: verdict === 'invalid' ? null : (snapshot.expectations.get(assertion.parent)?.l2Block ?? null),
        root: assertion.state.globalState.blockHash,
        proposer: assertion.proposer,
        ours: assertion.proposer === snapshot.wallet?.account,
        state: 'pending',
        verdict,
        note,
        challengeableUntil: timeOf(unrivaledUntil(snapshot, assertion)),
        finalizesAt: confirmable === null ? null : timeOf(confirmable),
        workflowId: workflowOf(assertionItem(assertion.hash)),
      };
    });
}

/** From this block on, an assertion without a rival can be confirmed. */
function unrivaledUntil({ assertions }: Snapshot, { parent, createdAtBlock }: Assertion): number {
  return createdAtBlock + (assertions.get(parent)?.config.confirmPeriodBlocks ?? 0);
}

/** One for each wrong child of a contested assertion. They share the edges of the correct child. */
export function listDisputes(sources: ReportSources): Dispute[] {
  const { snapshot, plan, timeOf, workflowOf } = sources;
  const parents = new Set([
    ...snapshot.challenges.keys(),
    ...(plan.posting?.isRival ? [plan.posting.parent.hash] : []),
  ]);
  return [...parents].flatMap((parent) => {
    const standing = challengeStanding(sources, parent);
    if (!standing) return [];
    const claim = agreedChild(snapshot, parent);
    const challenge = snapshot.challenges.get(parent);
    const dues = challenge
      ? (plan.challenges.get(parent) ?? [])
      : (plan.assertions.get(plan.posting?.hash ?? '0x') ?? []);
    const byBlocks = dues.flatMap(({ byBlock }) => byBlock ?? []);
    const takesPart = !challenge || plan.challenges.has(parent);
    const wrong = childrenOf(snapshot, parent).filter((child) => child !== claim);
    return wrong.map((rival): Dispute => {
      const defends = claim !== undefined && claim.createdAtBlock < rival.createdAtBlock;
      const [asserter, challenger] = defends ? [claim, rival] : [rival, claim];
      const events = [
        { block: rival.createdAtBlock, what: 'wrong assertion posted' },
        ...(claim ? [{ block: claim.createdAtBlock, what: 'correct assertion posted' }] : []),
        ...edgeEvents(challenge),
      ];
      return {
        claimId: rival.hash,
        asserter: asserter.proposer,
        challenger: challenger?.proposer ?? null,
        role: takesPart ? (defends ? 'asserter' : 'challenger') : 'observer',
        phase: standing.phase,
        ourMove: byBlocks.length > 0,
        deadline: byBlocks.length > 0 ? timeOf(Math.min(...byBlocks)) : null,
        ranges: rangesOf(challenge),
        timeline: events
          .sort((a, b) => a.block - b.block)
          .map(({ block, what }) => ({ at: timeOf(block), what, transaction: null })),
        outcome: standing.outcome ?? null,
        workflowId: workflowOf(challengeItem(parent)),
      };
    });
  });
}

/** The line of rivaled edges that has gone deepest. */
function contestedLine(edge: Edge): Edge[] {
  const lines = edgesBeneath(edge)
    .filter((lower) => lower.hasRival || lower.stake)
    .map(contestedLine);
  return [edge, ...(lines.sort((a, b) => b.length - a.length)[0] ?? [])];
}

function rangesOf(challenge: Challenge | undefined): Dispute['ranges'] {
  if (!challenge?.top) return [];
  const { heights } = challenge.rules;
  return contestedLine(challenge.top).map(({ from, to, path }, i) => ({
    turn: i + 1,
    from,
    to,
    unit: levelUnit(heights, path.length),
  }));
}

function edgeEvents(challenge: Challenge | undefined): { block: number; what: string }[] {
  return allEdges(challenge?.top ?? null).flatMap(
    ({ stake, path, from, to, createdAtBlock, confirmedAtBlock, children }) => [
      ...(stake ? [{ block: createdAtBlock, what: `level ${path.length} opened` }] : []),
      ...(children
        ? [{ block: children[1].createdAtBlock, what: `${from}..${to} of level ${path.length} bisected` }]
        : []),
      ...(confirmedAtBlock === null
        ? []
        : [
            { block: confirmedAtBlock, what: stake ? `level ${path.length} confirmed by time` : `step ${from} proven` },
          ]),
    ],
  );
}

export function listConditions(sources: ReportSources, disputes: Dispute[]): Alert[] {
  return [
    ...wrongAssertions(sources),
    ...lateMoves(sources),
    ...nodeTrouble(sources),
    ...heldMoves(sources),
    ...disputes.flatMap(disputeNews),
  ];
}

function wrongAssertions({ snapshot, judgements }: ReportSources): Alert[] {
  return [...judgements.values()]
    .filter(({ verdict, inherited }) => verdict === 'invalid' && !inherited)
    .map(({ assertion, note }) => {
      const rivaled = snapshot.assertions.get(assertion.parent)?.secondChildBlock;
      const unless = rivaled
        ? ''
        : `. Without a rival it can be confirmed at block ${unrivaledUntil(snapshot, assertion)}`;
      const message = `Assertion ${assertion.hash} is wrong: ${note}${unless}`;
      return { kind: 'wrong-claim', cause: assertion.hash, severity: 'critical', message };
    });
}

/** Only the first assertion without a verdict counts: all later ones wait for it. */
function nodeTrouble({ snapshot }: ReportSources): Alert[] {
  const tip = agreedChain(snapshot).at(-1);
  const waitingFor = tip && snapshot.expectations.get(tip.hash)?.waitingFor;
  if (!waitingFor) return [];
  const { cause, note } = waitingFor;
  if (cause === 'node-disagrees' || cause === 'overflow') {
    const kind = cause === 'overflow' ? 'duty-trouble' : 'node-disagrees';
    return [
      { kind, cause: tip.hash, severity: 'critical', message: `Nothing after ${tip.hash} can be judged: ${note}` },
    ];
  }
  // A node is a little behind as a matter of course. It matters once the time to answer is running out.
  const waited = snapshot.block - (tip.firstChildBlock ?? snapshot.block);
  if (waited <= tip.config.confirmPeriodBlocks / 4) return [];
  const severity = waited > (tip.config.confirmPeriodBlocks * 3) / 4 && cause !== 'history' ? 'critical' : 'warning';
  const message = `A child of assertion ${tip.hash} has gone ${waited} of ${tip.config.confirmPeriodBlocks} blocks without a verdict: ${note}`;
  return [{ kind: 'node-behind', cause: cause === 'history' ? cause : `${tip.hash}/${severity}`, severity, message }];
}

function lateMoves({ snapshot, plan, timeOf }: ReportSources): Alert[] {
  return [...plan.assertions, ...plan.challenges].flatMap(([hash, dues]: [Hex, Due[]]): Alert[] => {
    const late = dues.find(({ byBlock }) => byBlock !== null && snapshot.block >= byBlock);
    if (!late?.byBlock) return [];
    const message = `A rival may win from block ${late.byBlock} on, and we have yet to ${describeMove(late.move)}`;
    return [{ kind: 'deadline-missed', cause: hash, severity: 'critical', message, missedAt: timeOf(late.byBlock) }];
  });
}

function heldMoves({ plan }: ReportSources): Alert[] {
  return plan.obstacles.map(({ cause, reason, move, urgent }) => ({
    kind: cause === 'balance' ? 'low-deposit' : 'bond-held',
    cause: `${cause}/${describeMove(move)}`,
    severity: urgent ? 'critical' : 'warning',
    message: `Cannot ${describeMove(move)}: ${reason}`,
  }));
}

function disputeNews({ claimId, role, outcome, workflowId }: Dispute): Alert[] {
  const about = { cause: claimId, ...(workflowId && { workflowId }) };
  if (outcome) {
    const message = `The challenge against assertion ${claimId} is ${outcome}`;
    return [{ ...about, kind: 'dispute-ended', severity: outcome === 'lost' ? 'critical' : 'info', message }];
  }
  const message = `Assertion ${claimId} challenges one that we agree with`;
  return role === 'asserter' ? [{ ...about, kind: 'challenged', severity: 'warning', message }] : [];
}
