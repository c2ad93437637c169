/** How a BatchView with `engine: spark` is run. */
import { Type, type Static, type TInteger, type TString } from '@sinclair/typebox';

export const MEMORY_PATTERN = '^[1-9][0-9]{0,5}(Mi|Gi)$';

export const SPARK_DEFAULTS = { executors: 2, cores: 1, memory: '2Gi', driverMemory: '1Gi', loaders: 2 };

function Count(description: string, maximum: number, usual: number): TInteger {
  return Type.Integer({ description, minimum: 1, maximum, default: usual });
}

function Heap(whose: string, usual: string): TString {
  const description = `The Java heap of ${whose}, at least 512Mi. Its container gets a tenth more, and at least 384Mi more.`;
  return Type.String({ description, pattern: MEMORY_PATTERN, maxLength: 8, default: usual });
}

export const Spark = Type.Object(
  {
    image: Type.Optional(
      Type.String({
        description: "An image laid out like the official one. The default is the chart's spark.image.",
        minLength: 1,
        maxLength: 512,
      }),
    ),
    executors: Count('The executor pods.', 1024, SPARK_DEFAULTS.executors),
    cores: Count('The tasks that an executor runs at once.', 256, SPARK_DEFAULTS.cores),
    cpuRequest: Type.Optional(
      Type.String({
        description: 'The CPU that an executor asks for, such as 500m. The default is its cores.',
        pattern: '^[0-9]{1,6}(m|\\.[0-9]{1,3})?$',
        maxLength: 10,
      }),
    ),
    memory: Heap('each executor', SPARK_DEFAULTS.memory),
    driverMemory: Heap('the driver', SPARK_DEFAULTS.driverMemory),
    loaders: Count(
      'The pods that write the result into the table. One of them runs the driver.',
      256,
      SPARK_DEFAULTS.loaders,
    ),
    conf: Type.Optional(
      Type.Unsafe<Record<string, string>>({
        type: 'object',
        description: 'Further settings, such as spark.sql.shuffle.partitions.',
        maxProperties: 64,
        additionalProperties: { type: 'string', maxLength: 4096 },
      }),
    ),
  },
  { description: 'The size of a run with engine: spark. A local run takes only driverMemory and conf.' },
);

export type Spark = Static<typeof Spark>;

export function mebibytes(memory: string): number {
  return Number.parseInt(memory) * (memory.endsWith('Gi') ? 1024 : 1);
}
