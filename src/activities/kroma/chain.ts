import type { KromaSettings } from '../../config/settings';
import { parseItem } from '../../rules/kroma/items';
import type { ChainState } from '../../rules/kroma/model';
import { findBlockAt, type Head } from '../l1/head';
import type { RollupContext } from '../rollup';
import { bigQuantity } from '../rpc/schemas';
import { messageOf, pause } from '../support';
import type { KromaContracts } from './contracts';
import { readCouncil } from './council';
import { createLogIndex } from './log-index';
import { ROTATION, readSnapshot } from './snapshot';

export interface KromaChain {
  state(): ChainState | undefined;
  observe(head: Head, running: ReadonlySet<string>): Promise<ChainState>;
  /** Ends when past logs have been read, and fails if the present attempt does. */
  readPastLogs(): Promise<void>;
}

const CATCH_UP_RETRY_MS = 3000;
/** A challenger's timeout can be claimed after its output is final, so the search goes back further than one period. */
const PERIODS_OF_LOGS = 2;

/** Follows Kroma's contracts at a cost that does not grow with the number of outputs and challenges that wait. */
export function createKromaChain(
  context: RollupContext<KromaSettings>,
  contracts: KromaContracts,
  closed: AbortSignal,
): KromaChain {
  const { l1, account, log, settings } = context;
  let state: ChainState | undefined;
  let isStale = false;
  let logsRead = false;
  let logTrouble = false;
  let pastLogs: Promise<void> | undefined;
  let firstBlock: number | undefined;

  const isCrowded = () =>
    [...(state?.challenges.values() ?? [])].filter(({ game }) => game).length > ROTATION.ownChallenges;
  const logs = createLogIndex(l1, contracts, account, isCrowded);

  async function catchUp(): Promise<void> {
    const head = l1.current();
    if (!state || !head) throw new Error('L1 has not been read yet');
    firstBlock ??= await findBlockAt(l1, head.timestamp - PERIODS_OF_LOGS * state.parameters.finalizationPeriod, head);
    // What has been found so far is acted on while the scan goes on.
    const progress = setInterval(context.observeAgain, 1000);
    await logs.feed.catchUp(firstBlock).finally(() => clearInterval(progress));
    logsRead = true;
    context.observeAgain();
  }

  function readPastLogs(): Promise<void> {
    pastLogs ??= catchUp().catch((error: unknown) => {
      void pause(CATCH_UP_RETRY_MS, closed).then(() => {
        pastLogs = undefined;
        if (!closed.aborted) context.observeAgain();
      });
      throw error;
    });
    return pastLogs;
  }

  function noteLogTrouble(error: unknown): void {
    if (!logTrouble && !closed.aborted)
      log.warn({ error: messageOf(error) }, 'cannot read logs; open duties go on from contract state');
    logTrouble = true;
  }

  async function advanceLogs(head: Head): Promise<void> {
    try {
      isStale = (await logs.feed.advance(head)).rewound || isStale;
      logTrouble = false;
    } catch (error) {
      noteLogTrouble(error);
      isStale = true;
      void pause(1000, closed).then(context.observeAgain);
    }
  }

  async function observe(head: Head, items: ReadonlySet<string>): Promise<ChainState> {
    const gasBalance = account
      ? l1.request('eth_getBalance', [account, { blockHash: head.hash }], bigQuantity).catch(() => null)
      : null;
    await advanceLogs(head);
    const at = l1.at(head);
    const running = [...items].flatMap((item) => parseItem(item) ?? []);
    const caughtUp = logsRead;
    const leads = logs.takeLeads();
    try {
      const snapshot = await readSnapshot({
        at,
        contracts,
        logs,
        account,
        running,
        leads,
        previous: state,
        rewound: isStale,
      });
      const next: ChainState = {
        ...snapshot,
        caughtUp,
        gasBalance: await gasBalance,
        council: { votes: [], deletionRequested: new Map() },
      };
      if (account)
        next.council = await readCouncil({ at, contracts, logs, account, running, guard: settings.roles.guard }, next);
      [state, isStale] = [next, false];
    } catch (error) {
      logs.returnLeads(leads);
      throw error;
    }
    if (!logsRead) readPastLogs().catch(noteLogTrouble);
    return state;
  }

  return { state: () => state, observe, readPastLogs };
}
