import { harmlessEnvironment } from '../src/temporal/cli';
import { awsEnvironment } from './aws-environment';
import { spawnChild } from './child';
import { pipInstall } from './pip';

const MOTO_VERSION = '5.2.7';

// The `server` extra would bring the dependencies of every AWS service; EC2 needs only these.
const REQUIREMENTS = [`moto[ec2]==${MOTO_VERSION}`, 'flask==3.1.2', 'flask-cors==6.0.1'].join('\n');

export type Moto = { url: string; env: ReturnType<typeof awsEnvironment>; stop: () => Promise<void> };

/** Starts moto, an AWS emulator that we did not write. Its instance addresses are made up: never dial them. */
export async function startMoto(): Promise<Moto> {
  const folder = await pipInstall(`moto-${MOTO_VERSION}`, REQUIREMENTS);
  if (!folder) throw new Error('moto needs python3 with pip.');
  const child = spawnChild('python3', ['-m', 'moto.server', '-H', '127.0.0.1', '-p', '0'], {
    ...harmlessEnvironment('PYENV_VERSION', 'PYENV_ROOT'),
    PYTHONPATH: folder,
    PYTHONUNBUFFERED: '1',
    AWS_EC2_METADATA_DISABLED: 'true',
  });
  try {
    const [, port] = await child.waitForOutput(/Running on http:\/\/127\.0\.0\.1:(\d+)\D/);
    const url = `http://127.0.0.1:${port}`;
    return { url, env: awsEnvironment(url), stop: child.kill };
  } catch (error) {
    await child.kill();
    throw error;
  }
}
