import { parseEther } from 'viem';
import { generatePrivateKey, privateKeyToAddress } from 'viem/accounts';
import { type AnvilAccount, type AnvilClient, anvilAccounts } from '../anvil';

const [deployer, validator, asserter, challenger, rival, guardian1, guardian2, guardian3] = anvilAccounts;

/** `validator` is the one under test. The scripted players use the next three. */
export function castAccounts(validatorIsGuardian: boolean) {
  const guardians = [validatorIsGuardian ? validator : guardian1, guardian2, guardian3] as const;
  return { deployer, validator, asserter, challenger, rival, guardians };
}

export async function newFundedAccount(client: AnvilClient): Promise<AnvilAccount> {
  const privateKey = generatePrivateKey();
  const address = privateKeyToAddress(privateKey);
  await client.setBalance({ address, value: parseEther('10000') });
  return { address, privateKey };
}
