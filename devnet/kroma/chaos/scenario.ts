import { parseEther } from 'viem';
import { createRandom, type Random } from '../../chaos/random';
import type { Scenario, ScenarioOptions } from '../../chaos/scenario';
import { type KromaDevnet, startKromaDevnet } from '../devnet';
import { depositCall, rootsOf, submitOutputs } from '../outputs';
import { presets } from '../params';
import type { Dispute } from './disputes';
import { readLosses } from './losses';
import { kromaMoveNamer } from './moves';
import { followStandings } from './standings';

const CHALLENGERS_PER_OUTPUT = 4;
/** A wrong output for every second dispute, and then the validator's own outputs, which the other half attack. */
async function stageDisputes(devnet: KromaDevnet, count: number, random: Random) {
  const { stage, accounts, params } = devnet;
  const interval = params.submissionInterval;
  const blockIn = (index: number) => (index - 1) * interval + random.between(1, interval);
  const silentFrom = (turns: [number, number]) => (random.chance(0.2) ? { silentFromTurn: random.pick(turns) } : {});

  // A right output follows each wrong one, or the next could not be challenged until that one was deleted.
  const lies = Array.from({ length: Math.ceil(count / 2) }, (_, position): Dispute => {
    const index = 2 * position + 1;
    const script = { firstWrongBlock: blockIn(index), claimsTimeouts: true, ...silentFrom([2, 4]) };
    return { index, challenger: accounts.validator.address, side: 'asserter', opponent: accounts.asserter, script };
  });
  const firstOwn = 2 * lies.length + 1;
  const rootAt = (block: number) => {
    const lie = lies.find(({ index }) => index * interval === block);
    return rootsOf(stage, accounts.asserter, lie?.script.firstWrongBlock)(block);
  };
  await submitOutputs(stage, { by: accounts.asserter, count: firstOwn, rootAt });

  const attacks: Dispute[] = [];
  while (lies.length + attacks.length < count) {
    const index = firstOwn + Math.floor(attacks.length / CHALLENGERS_PER_OUTPUT);
    const opponent = await devnet.newAccount();
    // Should the validator miss a turn, the contract takes a proof against its right output.
    const script = { firstWrongBlock: blockIn(index), proves: true, ...silentFrom([3, 5]) };
    attacks.push({ index, challenger: opponent.address, side: 'challenger', opponent, script });
  }
  await devnet.send(attacks.map(({ opponent }) => depositCall(stage, opponent, params.bond)));

  // L2 ends here, so that skipping time makes no further outputs due.
  const lastOutput = attacks.at(-1)?.index ?? firstOwn;
  devnet.node.set({ stalledAt: lastOutput * interval + 2 });
  await devnet.warpToL2Block(lastOutput * interval + 2);
  return { disputes: [...lies, ...attacks], lastOutput };
}

/** All disputes at once, with Sepolia's turns of 120 s in real time. Time skips only while no move is due. */
export async function startKromaScenario(options: ScenarioOptions): Promise<Scenario & { devnet: KromaDevnet }> {
  const { turn = presets.sepolia.bisectionTimeout } = options;
  const devnet = await startKromaDevnet({
    checkout: false,
    mining: 'manual',
    params: { bisectionTimeout: turn, provingTimeout: 4 * turn, creationPeriod: 30_000, finalizationPeriod: 36_000 },
    deposit: parseEther('1000'),
    prover: { delayMs: 300 },
    ec2: true,
    temporal: true,
  });
  try {
    return await assemble(devnet, options);
  } catch (error) {
    await devnet.stop();
    throw error;
  }
}

async function assemble(devnet: KromaDevnet, { seed, disputes: count }: ScenarioOptions) {
  const { stage, anvil, temporal, ec2, params } = devnet;
  if (!temporal) throw new Error('The devnet has no Temporal server.');
  const account = devnet.accounts.validator.address;
  const { disputes, lastOutput } = await stageDisputes(devnet, count, createRandom(seed, 'disputes'));
  const readStandings = followStandings(stage, disputes);
  const hesitation = createRandom(seed, 'opponents');
  const { VALIDATOR_NUM_CONFIRMATIONS: _, ...env } = devnet.env;

  async function finalizeAll(): Promise<boolean> {
    const latest = await devnet.output((await devnet.outputCount()) - 1);
    const finalAt = latest.timestamp + params.finalizationPeriod + 1;
    const isAhead = (await devnet.now()) < finalAt;
    await devnet.warpTo(finalAt);
    return isAhead;
  }

  async function advance(): ReturnType<Scenario['advance']> {
    const standings = await readStandings();
    const calls = standings.flatMap((standing) =>
      'call' in standing && hesitation.chance(0.6) ? [standing.call] : [],
    );
    await stage.l1.broadcast(calls, AbortSignal.abort());

    const isAnyMoveDue = standings.some(({ waitsFor }) => waitsFor === 'validator' || waitsFor === 'opponent');
    if (isAnyMoveDue || (await devnet.outputCount()) <= lastOutput) return 'playing';
    const timeouts = (side: Dispute['side']) =>
      standings.flatMap((standing, i) => ('until' in standing && disputes[i]?.side === side ? [standing.until] : []));
    // Silent asserters come first: the validator's time to prove starts when theirs is up.
    const due = [timeouts('asserter'), timeouts('challenger')].find((times) => times.length > 0);
    if (due) await devnet.warpTo(Math.max(...due));
    if (due || (await finalizeAll())) return 'time skipped';
    return (await devnet.events('Unbonded')).length > lastOutput ? 'over' : 'playing';
  }

  return {
    devnet,
    anvil,
    temporal,
    ec2,
    account,
    firstBlock: (await anvil.client.getBlockNumber()) + 1n,
    env,
    endpoints: ['VALIDATOR_ROLLUP_RPC', 'VALIDATOR_L2_ETH_RPC', 'AWS_ENDPOINT_URL'],
    // Little more than a turn, where a real pruned node has a day's worth or more.
    keptHistory: params.bisectionTimeout + 8,
    transferCommands: ['deposit', 'withdraw'] as const,
    advance,
    async losses() {
      return readLosses(stage, { account, disputes, lastOutput, endedAt: await devnet.now() });
    },
    moveNamer: kromaMoveNamer,
    stop: devnet.stop,
  };
}
