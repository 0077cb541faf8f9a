import { patched, proxyActivities, proxyLocalActivities, workflowInfo } from '@temporalio/workflow';
import type { KromaActivities } from '../activities/kroma';
import { UNBOND_CALL } from '../rollups/kroma/rules/bond';
import {
  type ChallengeRequest,
  type ChallengeStep,
  type ChallengeView,
  nextChallengeStep,
} from '../rollups/kroma/rules/challenge';
import { type GuardianOutcome, type GuardianView, nextGuardianStep } from '../rollups/kroma/rules/guardian';
import { nextSubmissionStep, type SubmissionOutcome, type SubmissionView } from '../rollups/kroma/rules/submission';
import { type ChallengeMemory, proveFault } from '../rollups/kroma/workflow-steps/prove-fault';
import type { ContractCall } from '../rules/duty';
import type { Outcome } from '../rules/status';
import { asksFor, openDuty } from './duty';
import type { DutyResult, DutyStart } from './messages';
import { noProofOrders, openProverClient } from './prover/client';
import { cancelWhen, oneQuickTry } from './toolkit';

const { prepareSubmission, prepareChallenge, prepareBisection } = proxyLocalActivities<KromaActivities>(oneQuickTry);
// It waits its turn to have every block checked. A local activity would hold one of the worker's few workflow tasks
// meanwhile, and a crowd of new challenges would keep the open ones from moving.
const { checkAndPrepareChallenge } = proxyActivities<KromaActivities>({
  ...oneQuickTry,
  heartbeatTimeout: '10s',
  // A hiccup of the node fails the whole crowd, and a retry by Temporal adds nothing to their histories.
  retry: { maximumAttempts: 3, initialInterval: '1500ms', backoffCoefficient: 1 },
});

/** One output: waits for our round, submits, and follows the bond to its release. */
export async function kromaSubmission(start: DutyStart<never, null> = {}): Promise<DutyResult<SubmissionOutcome>> {
  const duty = await openDuty<SubmissionView, null>(start, null);
  for (;;) {
    const view = await duty.nextView();
    const step = nextSubmissionStep(view);
    duty.report({ ...step, claim: `${view.outputIndex}`, role: 'submitter', outcome: null });
    if (step.kind === 'done') return { outcome: step.outcome, reason: step.detail };
    if (step.kind === 'wait') {
      await duty.wait({
        summary: step.phase === 'bonded' ? 'The bond expires' : 'The priority round ends',
        deadline: step.deadline,
      });
      continue;
    }
    await duty.send(step.move, {
      isDue: asksFor(step.move, nextSubmissionStep),
      prepare: async () =>
        step.kind === 'unbond'
          ? UNBOND_CALL
          : prepareSubmission.executeWithOptions({ summary: `Root of L2 block ${step.l2Block}` }, [step.l2Block]),
    });
  }
}

/** One output and one challenger, played from either side. */
export async function kromaChallenge(
  start: DutyStart<ChallengeRequest, ChallengeMemory> = {},
): Promise<DutyResult<Outcome>> {
  const duty = await openDuty<ChallengeView, ChallengeMemory>(start, {
    orders: noProofOrders(),
    proving: null,
    announced: null,
  });
  const proofs = openProverClient(duty.memory.orders);
  const decide = (view: ChallengeView) => nextChallengeStep(view, start.request);

  for (;;) {
    const view = await duty.nextView();
    const step = decide(view);
    const outcome = 'outcome' in step ? step.outcome : undefined;
    duty.report({ ...step, claim: `${view.outputIndex}`, role: view.role });

    const { prover, at } = duty.delivery;
    if (step.kind === 'wait' && step.warmProver && prover)
      await proofs.warmUp(prover, (step.deadline ?? 0) - at.timestamp + 60);
    else if (step.kind !== 'prove') await proofs.release();

    if (outcome && outcome !== duty.memory.announced) {
      duty.memory.announced = outcome;
      await duty.alert({
        kind: 'dispute-ended',
        cause: `${workflowInfo().workflowId}/${outcome}/${view.losses}`,
        severity: outcome === 'lost' ? 'critical' : 'info',
        message: `Output ${view.outputIndex}, as ${view.role}: ${outcome}. ${step.detail}.`,
      });
    }

    if (step.kind === 'done') return { outcome: step.outcome, reason: step.detail };
    if (step.kind === 'wait') await duty.wait({ summary: `Deadline: ${step.phase}`, deadline: step.deadline });
    else if (step.kind === 'prove') await proveFault(duty, proofs, step, asksFor(step.move, decide));
    else {
      const isDue = asksFor(step.move, decide);
      await duty.send(step.move, { isDue, prepare: () => callFor(view, step, () => !isDue(duty.delivery.view)) });
    }
  }
}

/** One matter before the Security Council: a root to restore, or an output to delete. */
export async function kromaGuardian(start: DutyStart<never, null> = {}): Promise<DutyResult<GuardianOutcome>> {
  const duty = await openDuty<GuardianView, null>(start, null);
  for (;;) {
    const view = await duty.nextView();
    const step = nextGuardianStep(view);
    duty.report({ ...step, claim: `${view.outputIndex}`, role: 'guardian', outcome: null });
    if (step.kind === 'done') return { outcome: step.outcome, reason: step.detail };
    if (step.kind === 'wait') await duty.wait({ summary: 'The output is finalized', deadline: step.deadline });
    else await duty.send(step.move, { isDue: asksFor(step.move, nextGuardianStep), prepare: async () => step.call });
  }
}

async function callFor(
  view: ChallengeView,
  step: Extract<ChallengeStep, { move: unknown }>,
  isOvertaken: () => boolean,
): Promise<ContractCall> {
  const { outputIndex, challenger, segmentsLengths } = view;
  const summary = step.move.summary;
  switch (step.kind) {
    case 'create': {
      const target = {
        outputIndex,
        l2Block: view.output?.l2Block ?? 0,
        interval: view.submissionInterval,
        length: segmentsLengths[0] ?? 0,
      };
      if (!patched('block-checks-hold-no-task')) return prepareChallenge.executeWithOptions({ summary }, [target]);
      const check = () => checkAndPrepareChallenge.executeWithOptions({ summary }, [target]);
      return (await cancelWhen(isOvertaken, check)) ?? Promise.reject(new Error('the view changed during the check'));
    }
    case 'cancel':
      return { contract: 'Colosseum', method: 'cancelChallenge', args: [outputIndex] };
    case 'claim':
      return { contract: 'Colosseum', method: 'challengerTimeout', args: [outputIndex, challenger] };
    case 'unbond':
      return UNBOND_CALL;
    default: {
      const turn = { outputIndex, challenger, game: step.game, length: segmentsLengths[step.game.turn] ?? 0 };
      return prepareBisection.executeWithOptions({ summary }, [turn]);
    }
  }
}
