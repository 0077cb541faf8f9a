import { createProverActivities } from '../../activities/prover/activities';
import { createMachine, loadInstance } from '../../activities/prover/machine';
import { pause } from '../../activities/support';
import type { ProverSettings, ProxySettings } from '../../config/settings';
import type { Alert, ProverStatus } from '../../rules/status';
import { proverHomeOf, proverStartOptions, queryProver } from '../../runtime/helpers';
import type { Session } from '../support/session';
import { standInFor } from '../support/stand-in';
import { briefly, openTemporal } from '../support/temporal';
import { checkDirectProver } from './checks';

const POLL_MS = 250;

export type OpenProver = Awaited<ReturnType<typeof openProver>>;

/** Commands never start or stop the instance themselves: they ask its one owner, the prover workflow. */
export async function openProver(session: Session, settings: ProxySettings) {
  const { log, redact } = session;
  const temporal = await openTemporal(session, settings);
  const home = proverHomeOf(settings.prover);
  const machine = createMachine(settings.prover.machine);
  const context = { settings: settings.prover, machine, fetchTrace: undefined, log, redact, alert: (_: Alert) => {} };
  const standIn = await standInFor(session, temporal, home, createProverActivities(context));
  const handle = await briefly(temporal, () =>
    temporal.client.workflow.start('prover', proverStartOptions(settings.prover)),
  );
  const status = () => standIn.ask(() => queryProver(temporal.client, home));
  const atFirst = await status();

  return {
    temporal,
    context,
    standIn,
    atFirst,
    status,
    signal: ((...args: Parameters<typeof handle.signal>) =>
      briefly(temporal, () => handle.signal(...args))) as typeof handle.signal,
    /** The workflow retries without end; someone who is watching would rather hear of the first failure. */
    async until(
      what: string,
      isDone: (status: ProverStatus) => boolean,
      signal = session.signal,
    ): Promise<ProverStatus> {
      for (let known = (await status()).trouble === atFirst.trouble ? atFirst.trouble : null; ; await pause(POLL_MS)) {
        signal.throwIfAborted();
        const now = await status();
        if (isDone(now)) return now;
        if (now.trouble !== null && now.trouble !== known) throw new Error(`The prover is failing: ${now.trouble}`);
        known = now.trouble;
        session.waitingFor(`${what} (${now.trouble ?? now.state})`);
      }
    },
  };
}

/** Finds a wrong URL or permission at once, and before anything is started. */
export async function checkAccess(session: Session, { machine }: ProverSettings): Promise<void> {
  if (machine.kind === 'direct') return void (await checkDirectProver(machine.url, session.redact));
  const instance = await loadInstance(machine);
  await Promise.all([instance.dryRun('StartInstances'), instance.dryRun('StopInstances')]);
}
