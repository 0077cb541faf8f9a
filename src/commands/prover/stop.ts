import { loadProxySettings } from '../../config/load';
import type { ProverStatus } from '../../rules/status';
import type { Result } from '../support/command';
import type { Session } from '../support/session';
import { openProver } from './open';

export async function run(session: Session): Promise<Result> {
  const settings = session.use(loadProxySettings(session.sources));
  if (settings.prover.machine.kind === 'direct') {
    throw new Error(
      'There is no instance to stop: the prover is called directly, and AWS_PROVER_INSTANCE_ID is not set.',
    );
  }
  const prover = await openProver(session, settings);
  refuseIfBusy(prover.atFirst);
  session.leavesBehind('The instance may still be running. Check with prover status.');
  const status = await prover.stop();
  session.leavesBehind('');
  refuseIfBusy(status);
  return { data: status, lines: [`${status.machine} is stopped.`] };
}

function refuseIfBusy({ jobs: [job] }: ProverStatus): void {
  if (job)
    throw new Error(
      `Not stopped: a bond may depend on the proof of ${job.summary}. The instance stops by itself afterwards.`,
    );
}
