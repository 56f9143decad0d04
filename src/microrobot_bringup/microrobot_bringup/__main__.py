from microrobot_bringup.cli import main

raise SystemExit(main())
