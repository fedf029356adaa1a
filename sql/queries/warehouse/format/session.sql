-- The commands draw their own progress.
set enable_progress_bar = false;
