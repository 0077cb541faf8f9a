import { Argument, Command } from 'commander';
import { runDemo } from './narration';

const stories = {
  kroma: async () => (await import('./kroma/demo')).kromaStory,
  arbitrum: async () => (await import('./arbitrum/demo')).arbitrumStory,
};

new Command('npm run demo --')
  .description('Plays a validator against dishonest opponents on a local chain, and checks the outcome there.')
  .addArgument(new Argument('[rollup]').choices(Object.keys(stories)).default('kroma'))
  .option('--keep', 'leave everything running afterwards')
  .action(async (rollup: keyof typeof stories, { keep = false }: { keep?: boolean }) => {
    await runDemo(await stories[rollup](), keep);
    process.exit();
  })
  .parse();
