import { randomUUID } from 'node:crypto';
import { createSenderActivities, type SenderActivities } from '../../activities/sender/activities';
import type { SenderContext } from '../../activities/sender/context';
import { briefly, pause } from '../../activities/support';
import type { Settings } from '../../config/settings';
import type { ContractCall } from '../../rules/duty';
import type { SendRequest, SendResult } from '../../rules/transactions';
import { senderStartOptions } from '../../runtime/helpers';
import { senderHome } from '../../workflows/ids';
import { senderStatusQuery, sendResultQuery, sendSignal } from '../../workflows/messages';
import type { Session } from './session';
import { standInFor } from './stand-in';
import { openTemporal } from './temporal';

export interface Transaction extends Pick<SenderContext, 'l1' | 'signer' | 'calls'> {
  summary: string;
  call: ContractCall;
}

const POLL_MS = 250;

/** Has the key's sender workflow make one call, with or without a worker. Throws unless it is mined and succeeds. */
export async function send(session: Session, settings: Settings, transaction: Transaction) {
  const { l1, signer, summary, call } = transaction;
  const temporal = await openTemporal(session, settings);
  const home = senderHome(l1.chainId, signer.address);
  const sender = await standInFor(session, temporal, home, standInActivities(session, settings, transaction));
  const notBefore = (await l1.refresh()).number;
  const request: SendRequest = {
    id: `command/${randomUUID()}`,
    summary,
    call,
    notBefore,
    deadline: null,
    bondAtStake: false,
  };

  session.signal.throwIfAborted();
  session.leavesBehind(
    `"${summary}" is with the workflow ${home.workflowId} and may still be mined. Look at the status before asking again.`,
  );
  const handle = await briefly(temporal, () =>
    temporal.client.workflow.signalWithStart('sender', {
      ...senderStartOptions(home),
      signal: sendSignal,
      signalArgs: [request],
    }),
  );

  let result: SendResult | null = null;
  session.waitingFor('the transaction to be signed');
  while (!result) {
    await pause(POLL_MS);
    session.signal.throwIfAborted();
    result = await sender.ask(() => handle.query(sendResultQuery, request.id));
    const status = result ? undefined : await sender.ask(() => handle.query(senderStatusQuery));
    const ours = status?.pending.findLast((pending) => pending.summary === summary);
    if (ours) session.waitingFor(`transaction ${ours.hash} to be mined`);
  }
  session.leavesBehind('');

  if (result.outcome === 'unsent') throw new Error(`"${summary}" was not sent: ${result.reason}`);
  if (result.outcome === 'reverted') throw new Error(`"${summary}" reverted, in transaction ${result.hash}`);
  return { transaction: result.hash, block: result.block };
}

/**
 * A command knows only its own calls. A sender withdraws a pending transaction that it may not sign, so the moves
 * that a stopped worker left pending are kept out of repricing: they are rebroadcast as they are.
 */
function standInActivities(session: Session, settings: Settings, { l1, signer, calls }: Transaction): SenderActivities {
  const told = new Set<string>();
  const activities = createSenderActivities({
    l1,
    signer,
    calls,
    settings: settings.sender,
    log: session.log,
    counters: { confirmed: 0, reverted: 0 },
    alert({ cause, message }) {
      if (!told.has(cause)) session.note(message);
      told.add(cause);
    },
  });
  return {
    ...activities,
    async repriceTransactions(items, checkedAt) {
      const ours = items.filter(({ call }) => !call || Object.hasOwn(calls, call.contract));
      const replacements = await activities.repriceTransactions(ours, checkedAt);
      return items.map((item) => replacements[ours.indexOf(item)] ?? null);
    },
  };
}
