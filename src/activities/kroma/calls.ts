import { guardianViews, nextGuardianStep } from '../../rules/kroma/guardian';
import type { World } from '../../rules/kroma/model';
import type { CallTable } from '../sender/calls';
import type { KromaContracts } from './contracts';
import type { Roots } from './roots';

/** The calls that only move our own deposit. They need no node, so commands can make them with no worker running. */
export function poolCalls({ pool }: Pick<KromaContracts, 'pool'>): CallTable {
  return { ValidatorPool: { ...pool, methods: { deposit: { payable: true }, withdraw: {}, unbond: {} } } };
}

/** Everything the key may sign on Kroma. A call that stakes a bond on a root must carry our own node's root. */
export function kromaCalls(contracts: KromaContracts, roots: Roots, world: () => World): CallTable {
  async function notOurRoot(root: unknown, l2Block: number): Promise<string | undefined> {
    const { outputRoot } = await roots.confirmed(l2Block);
    return root === outputRoot ? undefined : `our node has another root for L2 block ${l2Block}`;
  }

  const notDue = (method: string) => (args: unknown[]) => {
    const steps = [...guardianViews(world()).values()].map(nextGuardianStep);
    const isDue = steps.some(
      (step) => step.kind === 'send' && step.call.method === method && `${step.call.args}` === `${args}`,
    );
    return isDue ? undefined : 'this guardian has not found it to be right';
  };

  return {
    ...poolCalls(contracts),
    L2OutputOracle: {
      ...contracts.oracle,
      methods: { submitL2Output: { objection: ([root, l2Block]) => notOurRoot(root, Number(l2Block)) } },
    },
    Colosseum: {
      ...contracts.colosseum,
      methods: {
        createChallenge: {
          objection([index, , , segments]) {
            const output = world().chain.outputs.get(Number(index));
            if (!output || !Array.isArray(segments)) return `output ${Number(index)} cannot be challenged`;
            return notOurRoot(segments.at(-1), output.l2Block);
          },
        },
        bisect: {},
        proveFault: {},
        cancelChallenge: {},
        challengerTimeout: {},
      },
    },
    SecurityCouncil: {
      ...contracts.council,
      methods: {
        confirmTransaction: { objection: notDue('confirmTransaction') },
        requestDeletion: { objection: notDue('requestDeletion') },
      },
    },
  };
}
