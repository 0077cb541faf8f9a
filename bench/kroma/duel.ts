import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../devnet/until';
import type { Findings } from '../measure';
import { inArena } from './arena';
import type { Subject } from './subjects';

const PATIENCE_MS = 120_000;
/** The Go validator needs a header's true parent hash, which the stand-in node has only up to block 256. */
const FIRST_WRONG_BLOCK = 123;

/** Two real validators play one challenge. The dishonest one is simply given a forked node. */
function play(honest: Subject, dishonest: Subject, honestRole: 'asserter' | 'challenger'): Promise<string> {
  return inArena(honest, { mining: { everyMs: 1000, instant: true } }, async ({ devnet, launch }) => {
    const { validator: asserter, challenger } = devnet.accounts;
    const forked = await devnet.addNode({ forkedFrom: FIRST_WRONG_BLOCK });
    const forkedEnv = { VALIDATOR_ROLLUP_RPC: forked.url, VALIDATOR_L2_ETH_RPC: forked.l2Url };
    // The stand-in prover would prove anything, and a false claim is meant to have no proof.
    if (honestRole === 'asserter') devnet.prover.spoil('rejected', 1000);
    await devnet.deposit(challenger, devnet.params.bond);
    await devnet.submitOutput();
    await devnet.warpToL2Block(devnet.params.submissionInterval);

    const seats = {
      asserter: { VALIDATOR_CHALLENGER_ENABLED: 'false' },
      challenger: { VALIDATOR_OUTPUT_SUBMITTER_ENABLED: 'false', VALIDATOR_PRIVATE_KEY: challenger.privateKey },
    };
    for (const role of ['challenger', 'asserter'] as const) {
      const isHonest = role === honestRole;
      await (await launch({ ...seats[role], ...(!isHonest && forkedEnv) }, isHonest ? honest : dishonest)).ready();
    }

    await until('the last bisection', async () => (await devnet.events('ReadyToProve')).length > 0, PATIENCE_MS);
    if (honestRole === 'challenger') {
      await until('the proof', async () => (await devnet.output(1)).deleted, PATIENCE_MS);
    } else {
      await until(
        "the challenger's attempt",
        () => devnet.prover.requests.some(({ state }) => state === 'finished'),
        PATIENCE_MS,
      );
      // Long enough for the Go validator's queue, so that a proof which could pass would be sent.
      await sleep(15_000);
      await devnet.warp(devnet.params.provingTimeout + 1);
      await until('the claim', async () => (await devnet.events('ChallengerTimedOut')).length > 0, PATIENCE_MS);
    }
    const winner = (await devnet.output(1)).submitter === asserter.address ? 'asserter' : 'challenger';
    return winner === honestRole ? 'won' : 'LOST';
  });
}

export async function duels(honest: Subject, dishonest: Subject): Promise<Findings> {
  return {
    'Honest asserter against the other validator': await play(honest, dishonest, 'asserter'),
    'Honest challenger against the other validator': await play(honest, dishonest, 'challenger'),
  };
}
