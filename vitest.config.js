import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;

// Time limits only end a test that hangs. No test asserts on speed.
export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'unit',
          include: ['{src,test,examples,scripts}/**/*.test.ts'],
          exclude: ['**/*.services.test.ts'],
          testTimeout: 3 * MINUTE,
          hookTimeout: 3 * MINUTE,
        },
      },
      {
        test: {
          name: 'services',
          include: ['{src,test,bench}/**/*.services.test.ts'],
          globalSetup: ['e2e/services/global-setup.ts'],
          fileParallelism: false,
          testTimeout: 10 * MINUTE,
          hookTimeout: 5 * MINUTE,
        },
      },
      {
        test: {
          name: 'e2e',
          include: ['e2e/**/*.test.ts'],
          globalSetup: ['e2e/cluster/global-setup.ts'],
          fileParallelism: false,
          testTimeout: 10 * MINUTE,
          hookTimeout: 10 * MINUTE,
        },
      },
      // These two take too long for CI. `npm run drill` and `npm run drill:replicas` run them.
      {
        test: {
          name: 'drill',
          include: ['e2e/*.drill.ts', 'e2e/under-load.test.ts'],
          env: { DRILL: '1' },
          globalSetup: ['e2e/cluster/global-setup.ts'],
          fileParallelism: false,
          testTimeout: 10 * MINUTE,
          hookTimeout: 10 * MINUTE,
        },
      },
      { test: { name: 'replicas', include: ['test/faults/replicas.drill.ts'], hookTimeout: 5 * MINUTE } },
    ],
  },
});
