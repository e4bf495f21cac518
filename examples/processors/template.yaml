AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Processors for an everstate workflow

Parameters:
  Layers:
    Type: CommaDelimitedList
    Description: The everstate stack's output ProcessorLayers.
  Architecture:
    Type: String
    Default: arm64
    AllowedValues: [arm64, x86_64]
    Description: The same as the everstate stack's.

Resources:
  Function:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Ref AWS::StackName
      CodeUri: .
      Handler: tea_shop.app
      Runtime: python3.13
      Architectures: [!Ref Architecture]
      Layers: !Ref Layers
      MemorySize: 512
      Timeout: 25 # a write waits no longer
      LoggingConfig: {LogGroup: !Ref Logs}

  Logs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: 30

Outputs:
  FunctionArn:
    Description: For the everstate stack's parameter ProcessorFunctions.
    Value: !GetAtt Function.Arn
