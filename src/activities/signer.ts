import type { Address, Hex, TransactionSerializableEIP1559 } from 'viem';
import { type HDOptions, type LocalAccount, mnemonicToAccount, privateKeyToAccount } from 'viem/accounts';
import type { KeySettings } from '../config/settings';
import { readKeystore } from './keystore';
import { createRemoteSigner } from './remote-signer';

export interface Signer {
  address: Address;
  signTransaction(transaction: TransactionSerializableEIP1559): Promise<Hex>;
}

export async function createSigner(key: KeySettings): Promise<Signer> {
  switch (key.kind) {
    case 'privateKey':
      return localSigner(privateKeyToAccount(key.privateKey));
    case 'mnemonic':
      // viem's type allows only Ethereum's coin type, but it derives any path, as the Go validator does.
      return localSigner(mnemonicToAccount(key.mnemonic, { path: key.hdPath } as HDOptions));
    case 'keystore':
      return localSigner(privateKeyToAccount(await readKeystore(key)));
    case 'remote':
      return createRemoteSigner(key);
  }
}

function localSigner(account: LocalAccount): Signer {
  return {
    address: account.address,
    signTransaction: (transaction) => account.signTransaction({ ...transaction, type: 'eip1559' }),
  };
}
