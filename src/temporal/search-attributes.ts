import { searchAttributes } from '../workflows/messages';
import type { Temporal } from './connect';

const KEYWORD = 2;
const names = Object.values(searchAttributes).map(({ name }) => name);

/** Registers our search attributes where that is allowed, and says whether workflows can use them. */
export async function ensureSearchAttributes({ client, config: { namespace } }: Temporal): Promise<boolean> {
  const canSearchBy = (name: string) =>
    client.workflow.count(`${name} = 'none'`).then(
      () => true,
      () => false,
    );
  const missing = async () => {
    const usable = await Promise.all(names.map(canSearchBy));
    return names.filter((_, i) => !usable[i]);
  };
  const toAdd = await missing();
  if (toAdd.length === 0) return true;
  const { connection } = client;
  if (!('operatorService' in connection)) return false;
  const operator = connection.operatorService as { addSearchAttributes(request: object): Promise<unknown> };
  await operator
    .addSearchAttributes({ namespace, searchAttributes: Object.fromEntries(toAdd.map((name) => [name, KEYWORD])) })
    .catch(() => undefined);
  return (await missing()).length === 0;
}
