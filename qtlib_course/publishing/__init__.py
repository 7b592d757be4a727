"""Getting the course to its readers: `qtlib lab`, `qtlib release`, `qtlib site` and `qtlib handout`."""
