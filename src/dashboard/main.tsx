import { createRoot } from 'react-dom/client';
import { App } from './app.tsx';
import { followTheme } from './data/preferences.ts';

followTheme();
createRoot(document.getElementById('root')!).render(<App />);
