import { join } from 'node:path';
import limitConcurrency from 'p-limit';
import type { Address } from 'viem';
import type { ArbitrumSettings } from '../../config/settings';
import { startBoldApi } from '../../monitor/arbitrum/bold-api';
import { challengeDuty, challengeItem, hashesOf, listDuties } from '../../rules/arbitrum/duties';
import { describeMove, type Move } from '../../rules/arbitrum/moves';
import { makePlan } from '../../rules/arbitrum/plan';
import { listClaims, listConditions, listDisputes } from '../../rules/arbitrum/report';
import { parentToChallenge } from '../../rules/arbitrum/request';
import { agreedChain, bondsAtRisk, type Snapshot } from '../../rules/arbitrum/snapshot';
import { judgeAssertions } from '../../rules/arbitrum/verdicts';
import type { Alert, RollupReport } from '../../rules/status';
import type { Head } from '../l1/head';
import type { DutyContext, OpenRollup } from '../rollup';
import { bigQuantity } from '../rpc/schemas';
import { createActivities } from './activities';
import { createBlockClock } from './block-clock';
import { createCallTable } from './call-table';
import { connectNitro } from './connections';
import { findDeployment } from './deployment';
import { createHistories } from './histories';
import { createJudge } from './judge';
import { checkNode, checkStaker } from './start-up';
import { createVerdictLog } from './verdict-log';
import { createWatcher } from './watcher';

export const openArbitrum: OpenRollup<ArbitrumSettings> = async (context) => {
  const { settings, l1, account, log, observeAgain } = context;
  const { rollup: own, roles, maxBondsAtRisk: cap } = settings;
  const deployment = await findDeployment(l1.at(await l1.refresh()), own);
  const connections = connectNitro(settings, context.redact);
  await checkNode(context, connections);

  const { node, validation } = connections;
  const histories = createHistories(
    join(settings.dataDir, 'arbitrum', `${deployment.rollup}-${account ?? 'watchtower'}`),
    node,
    validation,
  );
  const judge = createJudge({
    node,
    histories,
    finality: own.finality,
    needsValidation: Boolean(account && validation),
    onChange: observeAgain,
  });
  const snapshot = () => watcher.latest()?.snapshot;
  const { calls, allowManager } = createCallTable({
    deployment,
    account,
    cap,
    snapshot,
    isOurRoot: (root) => watcher.isOurRoot(root),
  });
  let isWorker = false;
  const watcher = createWatcher({
    ...{ l1, deployment, account, judge, observeAgain },
    posts: roles.submit,
    hashesLevels: () => isWorker && validation !== undefined,
    onManager: allowManager,
  });
  const clock = createBlockClock(own.blockTimeMs);
  const logVerdicts = createVerdictLog(log, !account);
  const inTurn = limitConcurrency(1);
  let api: { close(): void } | undefined;
  let gas: string | null = null;
  let running: ReadonlySet<string> = new Set();
  let tidiedAt: string | undefined;

  async function readGas(owner: Address, { hash }: Head): Promise<void> {
    gas = await l1.request('eth_getBalance', [owner, { blockHash: hash }], bigQuantity).then(String, () => null);
  }

  async function observe(head: Head, nowRunning: ReadonlySet<string>): Promise<void> {
    running = nowRunning;
    const isNewHead = head.hash !== watcher.latest()?.head.hash;
    const [seen] = await Promise.all([watcher.observe(head, running), account && isNewHead && readGas(account, head)]);
    clock.set(seen.block, head.timestamp);
    if (!isWorker) return;
    logVerdicts(judgeAssertions(seen));
    if (!seen.caughtUp || tidiedAt === seen.latestConfirmed.hash) return;
    tidiedAt = seen.latestConfirmed.hash;
    await histories.keepOnly(new Set([...seen.assertions.keys(), seen.latestConfirmed.parent]));
  }

  function sourcesFor(seen: Snapshot, duty: Pick<DutyContext, 'paused' | 'running'>) {
    const plan = makePlan(seen, {
      ...{ post: roles.submit, challenge: roles.challenge, settle: roles.settle, paused: duty.paused, cap },
      postingGapBlocks: Math.ceil(own.postingIntervalMs / own.blockTimeMs),
      joined: new Set(hashesOf('challenge', duty.running)),
    });
    return { snapshot: seen, plan, running: duty.running, timeOf: clock.promisedTime };
  }

  async function breaksPause(move: Move): Promise<boolean> {
    const seen = snapshot();
    if (!seen || !(await context.isPaused())) return false;
    const stillDue = [...sourcesFor(seen, { paused: true, running }).plan.challenges.values()].flat();
    return !stillDue.some((due) => describeMove(due.move) === describeMove(move));
  }

  function troubles(): Alert[] {
    const { logs, levels, movedTo } = watcher.trouble();
    const alerts: (Alert | null | '' | undefined)[] = [
      logs && { kind: 'l1-trouble', cause: 'logs', severity: 'warning', message: `Cannot read L1's logs: ${logs}` },
      levels[0] && {
        kind: 'prover-trouble',
        cause: 'hashes',
        severity: 'critical',
        message: `Cannot get a challenge's next history: ${levels[0]}`,
      },
      movedTo && {
        kind: 'duty-trouble',
        cause: movedTo,
        severity: 'critical',
        message: `The chain has a new rollup contract, ${movedTo}. Restart to follow it.`,
      },
    ];
    return alerts.flatMap((alert) => alert || []);
  }

  function report(duty: DutyContext): RollupReport {
    const seen = snapshot();
    const { wallet } = seen ?? {};
    const nothingYet: RollupReport = {
      claimNoun: 'assertion',
      claims: [],
      disputes: [],
      balances: {
        gas,
        deposit: wallet ? `${wallet.balance}` : null,
        bondsAtRisk: wallet ? `${bondsAtRisk(wallet)}` : null,
        requiredBond: seen ? `${agreedChain(seen).at(-1)?.config.requiredStake}` : null,
      },
      node: { ...judge.health, lagBlocks: null },
      nextProposer: null,
      caughtUp: seen?.caughtUp ?? false,
      conditions: troubles(),
    };
    if (!seen) return nothingYet;
    const sources = {
      ...sourcesFor(seen, duty),
      judgements: judgeAssertions(seen),
      timeOf: clock.estimatedTime,
      workflowOf: (item: string) => (duty.running.has(item) ? duty.workflowId(item) : null),
    };
    const disputes = listDisputes({ ...sources, timeOf: clock.promisedTime });
    const conditions = [...listConditions(sources, disputes), ...nothingYet.conditions];
    return { ...nothingYet, claims: listClaims(sources), disputes, conditions };
  }

  return {
    contract: deployment.rollup,
    roles: account
      ? [
          'defender',
          ...(roles.challenge ? ['challenger'] : []),
          ...(roles.settle ? ['confirmer'] : []),
          ...(roles.submit ? ['asserter'] : []),
        ]
      : ['watchtower'],
    calls,
    activities: createActivities({ account, connections, judge, snapshot, breaksPause }),
    observe: (head, nowRunning) => inTurn(() => observe(head, nowRunning)),
    report,

    async start() {
      if (account) await checkStaker(context, deployment, connections, account);
      isWorker = true;
      log.info(
        { txSender: account ?? null, actingAsWallet: account ?? null, strategy: roles.strategy ?? null },
        'running as validator',
      );
      if (!own.api) return;
      const server = await startBoldApi(own.api, l1, watcher);
      api = server;
      log.info({ host: own.api.host, port: server.port }, 'serving the BoLD API');
    },

    async settle() {
      await watcher.pastLogsRead();
      // Each answer can show another assertion, and so raise another question.
      const answers = (expectations: Snapshot['expectations'] | undefined) => JSON.stringify([...(expectations ?? [])]);
      const hasFirstLook = () => snapshot()?.caughtUp || watcher.trouble().logs;
      for (
        await judge.settle();
        !hasFirstLook() || answers(snapshot()?.expectations) !== answers(judge.expectations());
      ) {
        await inTurn(async () => observe(await l1.refresh(), running));
        await Promise.all([watcher.pastLogsRead(), judge.settle()]);
      }
    },

    duties(duty) {
      const seen = snapshot();
      return seen ? listDuties(sourcesFor(seen, duty)) : [];
    },

    requestChallenge(claimId, duty) {
      const seen = snapshot();
      const target = seen ? parentToChallenge(seen, claimId) : { refusal: 'L1 has not been read yet.' };
      if (!seen || 'refusal' in target) return target as { refusal: string };
      if (duty.paused && !duty.running.has(challengeItem(target.parent)))
        return { refusal: 'The validator is paused. Run resume first.' };
      const sources = sourcesFor(seen, { ...duty, running: new Set(duty.running).add(challengeItem(target.parent)) });
      const obstacle = sources.plan.obstacles.find(({ urgent }) => urgent);
      if (obstacle) return { refusal: `Cannot ${describeMove(obstacle.move)}: ${obstacle.reason}.` };
      const [challenge] = challengeDuty(sources, target.parent);
      return challenge?.open ? { duty: challenge, request: { claimId } } : { refusal: 'That challenge has ended.' };
    },

    close() {
      judge.close();
      api?.close();
      connections.close();
    },
  };
};
