import { setTimeout as sleep } from 'node:timers/promises';
import type { InstanceState } from '../../devnet/ec2';
import { until } from '../../devnet/until';
import { duration, type Findings, now } from '../measure';
import { A_WRONG_BLOCK, inArena } from './arena';
import { ours } from './subjects';

const BOOT_MS = 10_000;
const PROOF_MS = 5000;
const IDLE_MS = 5000;
const ASSERTER_THINKS_MS = 12_000;

/** One whole challenge, timed from the asserter's last bisection, and by the instance's states. */
export function proving(earlyStart: boolean): Promise<Findings> {
  const entered = new Map<InstanceState, number>();
  const ec2 = {
    bootMs: BOOT_MS,
    serviceDelayMs: 0,
    onStateChange: (state: InstanceState) => entered.set(state, now()),
  };
  const options = { ec2, prover: { delayMs: PROOF_MS }, trusted: 'asserter', roles: { submit: false } } as const;
  return inArena(ours, options, async ({ devnet, launch, blockOf, firstTransactionAfter }) => {
    await devnet.submitOutput();
    const liar = devnet.asserter({ firstWrongBlock: A_WRONG_BLOCK });
    await liar.submit();
    await launch({ PROVER_IDLE_TIMEOUT: `${IDLE_MS}ms`, PROVER_EARLY_START: `${earlyStart}` });
    const turn = (number: number) =>
      until(
        `turn ${number}`,
        async () => (await devnet.challenge(1, devnet.accounts.validator.address)).turn === number,
      );
    await turn(1);
    await liar.step();
    await turn(3);
    await sleep(ASSERTER_THINKS_MS);
    const readyAt = await blockOf(liar.step);
    const provenAt = await firstTransactionAfter(readyAt);
    await until('the stop', async () => (await devnet.output(1)).deleted && entered.has('stopping'));

    const name = earlyStart ? 'with early start' : 'by default';
    return {
      [`Last bisection to proof sent, ${name}`]: duration(provenAt - readyAt),
      [`Instance time per proof, ${name}`]: duration(Number(entered.get('stopping')) - Number(entered.get('pending'))),
    };
  });
}
