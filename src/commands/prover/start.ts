import { loadProxySettings } from '../../config/load';
import { holdSignal, releaseSignal } from '../../workflows/messages';
import type { Result } from '../support/command';
import { span } from '../support/format';
import type { Session } from '../support/session';
import { checkAccess, openProver } from './open';

const HOLDER = 'operator';

export async function run(session: Session, input: { for: number }): Promise<Result> {
  const settings = session.use(loadProxySettings(session.sources));
  await checkAccess(session, settings.prover);
  const prover = await openProver(session, settings);
  const seconds = input.for / 1000;
  const heldUntil = Date.now() + input.for;

  await prover.signal(holdSignal, { holder: HOLDER, seconds });
  session.leavesBehind('The instance may be starting. Run prover stop if it is not wanted.');
  const isUp = ({ state }: { state: string }) => state === 'idle' || state === 'proving';
  const status = await prover
    .until('the prover to answer', (now) => isUp(now) || Date.now() > heldUntil)
    .catch(async (error) => {
      // A hold that stayed would start the instance later, when nobody expects it.
      if (!session.signal.aborted) await prover.signal(releaseSignal, HOLDER).then(() => session.leavesBehind(''));
      throw error;
    });
  if (Date.now() > heldUntil)
    throw new Error(`The prover did not answer within the ${span(seconds)} that it was to be held up.`);

  if (prover.standIn.active && settings.prover.machine.kind === 'ec2') {
    session.note('No worker is running, so nothing will stop the instance. Run prover stop when you are done.');
  }
  return {
    data: { ...status, heldSeconds: seconds },
    lines: [`The prover answers, and is held up for ${span(seconds)}.`],
  };
}
