from wearwatch.agent.cli import main

main()
