import type { ReactNode } from 'react';

const PATHS = {
  pipeline: 'M2 8h4v4H2zM14 3h4v4h-4zM14 13h4v4h-4zM6 10h4m4-5h-4v10h4',
  alerts: 'M5 8a5 5 0 0 1 10 0v4l2 3H3l2-3zM8.5 18h3',
  letters: 'M3 11l2-7h10l2 7v5H3zM3 11h4l1 2h4l1-2h4',
  sql: 'M4 6l4 4-4 4M10 15h6',
  measures: 'M4 16v-5M10 16V4M16 16V8',
  columns: 'M3 4h14v12H3zM3 8h14M3 12h14M8 8v8',
  download: 'M10 3v9M6 9l4 4 4-4M4 17h12',
  link: 'M8 12l4-4M7 9l-2 2a2.8 2.8 0 0 0 4 4l2-2M13 11l2-2a2.8 2.8 0 0 0-4-4L9 7',
  menu: 'M3 5h14M3 10h14M3 15h14',
  close: 'M6 6l8 8M14 6l-8 8',
  search: 'M9 3a6 6 0 1 0 0 12A6 6 0 0 0 9 3zM13.5 13.5L17 17',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): ReactNode {
  return (
    <svg className="icon" viewBox="0 0 20 20" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
